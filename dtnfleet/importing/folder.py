"""From the files that a user names to a folder of scenarios, checked before any is written."""

import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from contact_broker.schedule.notices import Doubt
from dtn_wire.errors import InputError
from dtn_wire.words import count
from dtnfleet.importing.draft import Attachment, Draft, Made
from dtnfleet.importing.properties import read_properties
from dtnfleet.importing.settings import DEFAULTS, Settings
from dtnfleet.importing.translation import translate
from dtnfleet.results.output_folder import Contents, OutputFolder
from dtnfleet.results.whole_files import whole_bytes
from dtnfleet.scenario.file import load_scenario
from dtnfleet.scenario.plan import make_plan
from node_agent.routers import find_router

MOST_RUNS = 1000
_IMPORT = Contents(re.compile(r"scenario(?:-[0-9]+)?\.toml|data/[\w.-]+"), lambda _: ())


class Imported(NamedTuple):
    scenarios: list[Path]
    notices: list[str]


def import_settings(
    files: list[Path],
    out: Path,
    *,
    home: Path | None = None,
    runs: int | None = None,
    router: str | None = None,
    overwrite: bool = False,
) -> Imported:
    """`home` is the folder that the ONE runs in. `router` is one of ours, to replace the ONE's."""
    if router:
        find_router(router)
        if ".py:" in router:
            router = str(Path(router).resolve())
    if home and not home.is_dir():
        raise InputError("is not a folder", str(home))
    home, notices = home or _find_home(files[0]), []
    if (home / DEFAULTS).is_file() and not _is_same(home / DEFAULTS, files[0]):
        files = [home / DEFAULTS, *files]
        notices.append(f"{files[0]} lies underneath, as in the ONE")
    elif not (home / DEFAULTS).is_file() and files[0].name != DEFAULTS:
        text = f"found no {DEFAULTS}, from which the ONE takes whatever is not set"
        notices.append(Doubt(f"{text}; --one-folder gives its folder"))
    drafts = _translate_runs(files, home, runs, router)
    notices += _try_out(drafts, files[-1])
    notices += dict.fromkeys(str(it) for draft in drafts for it in (*draft.minor, *draft.unwritten))
    if idle := {remark.setting.key for remark in drafts[0].idle}:
        notices.append(f"scenario.toml lists {count(len(idle), 'settings')} that change no result")
    remarks = dict.fromkeys(remark for draft in drafts for remark in draft.unhonoured)
    notices += (Doubt(f"not honoured: {remark}") for remark in remarks)
    return Imported(_write(drafts, files, out, overwrite=overwrite), notices)


def _find_home(first: Path) -> Path:
    """Take the nearest folder with default settings: this one, or one that holds the file."""
    above = [first.parent, *first.parent.parents, *first.resolve().parents]
    return next((it for it in (Path(), *above) if (it / DEFAULTS).is_file()), first.parent)


def _is_same(one: Path, other: Path) -> bool:
    return other.exists() and one.samefile(other)


def _translate_runs(
    files: list[Path], home: Path, runs: int | None, router: str | None
) -> list[Draft]:
    """By default, go on until the lists that matter all begin again together."""
    given = [setting for file in files for setting in read_properties(file)]
    drafts: list[Draft] = []
    period = 1
    while len(drafts) < (runs or period):
        settings = Settings(given, len(drafts), files, home)
        settings.period = period
        drafts.append(translate(settings, router))
        if (period := settings.period) > MOST_RUNS and not runs:
            cause = f"its lists make {period:,} runs, but the limit is {MOST_RUNS:,}"
            raise InputError(f"{cause}; --runs N takes the first N", str(files[-1]))
    return drafts


def _try_out(drafts: list[Draft], origin: Path) -> list[str]:
    """Plan the first second of each, with maps where the user has them, so that errors say so."""
    notices: dict[str, None] = {}
    tried = set()
    with TemporaryDirectory(prefix="dtnfleet-") as folder:
        path, made = Path(folder, "scenario.toml"), dict[Made, str]()

        def place(file: Attachment) -> str:
            if isinstance(file, Path):
                return str(file.resolve())
            if file not in made:
                made[file] = f"{len(made)}-{file.name}"
                Path(folder, made[file]).write_bytes(file.content)
            return made[file]

        for draft in drafts:
            text = draft.text(place)
            if (gist := re.sub(r"(?m)^(?:#|seed = ).*\n", "", text)) in tried:
                continue
            tried.add(gist)
            path.write_text(text, encoding="utf-8")
            try:
                notices |= dict.fromkeys(_plan_briefly(path))
            except InputError as error:
                cause, file, _ = error._parts
                if file and not file.startswith(folder):
                    raise
                raise InputError(
                    f"makes a scenario that cannot run: {cause}", str(origin)
                ) from None
    return [notice for notice in notices if folder not in notice]


def _plan_briefly(path: Path) -> list[str]:
    scenario = load_scenario(path, {})
    if scenario.mobility and not scenario.mobility.positions:
        scenario = scenario.model_copy(update={"until": 0.0, "warmup": None, "messages": None})
    return make_plan(scenario).notices


def _write(drafts: list[Draft], sources: list[Path], out: Path, *, overwrite: bool) -> list[Path]:
    names: dict[Attachment, str] = {}

    def place(file: Attachment) -> str:
        if (file := file.resolve() if isinstance(file, Path) else file) not in names:
            name = re.sub(r"[^\w.-]|^\.", "_", file.name[-100:])
            is_taken = f"data/{name}".casefold() in map(str.casefold, names.values())
            names[file] = f"data/{len(names) + 1}-{name}" if is_taken else f"data/{name}"
        return names[file]

    texts = {
        f"scenario{f'-{number}' * (number > 1)}.toml": draft.text(place)
        for number, draft in enumerate(drafts, 1)
    }
    inputs = [*sources, *(file for file in names if isinstance(file, Path))]
    with OutputFolder(out, _IMPORT) as folder:
        folder.check([*texts, *names.values()], inputs, overwrite=overwrite)
        folder.clear()
        with folder.writing():
            for file, name in names.items():
                with whole_bytes(folder.claim(name)) as copy:
                    if isinstance(file, Made):
                        copy.write(file.content)
                        continue
                    with file.open("rb") as original:
                        shutil.copyfileobj(original, copy)
            for name, text in reversed(texts.items()):
                with whole_bytes(folder.claim(name)) as copy:
                    copy.write(text.encode())
    return [out / name for name in texts]
