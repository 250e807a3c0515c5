"""From the files that a user names to a folder of scenarios, checked before any is written."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from contact_broker.schedule.notices import InputWarning
from dtn_wire.errors import InputError
from dtn_wire.words import count
from dtnfleet.importing.draft import Attachment, Draft, Made, Remark
from dtnfleet.importing.properties import read_properties
from dtnfleet.importing.settings import DEFAULTS, Settings, number
from dtnfleet.importing.step import why_step_matters
from dtnfleet.importing.translation import translate
from dtnfleet.results.output_folder import Contents, OutputFolder
from dtnfleet.results.whole_files import whole_bytes
from dtnfleet.scenario.file import load_scenario
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import set_up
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
        notices.append(f"{files[0]} was read first, as in the ONE")
    elif not (home / DEFAULTS).is_file() and files[0].name != DEFAULTS:
        text = f"found no {DEFAULTS}, so only your files were read"
        notices.append(InputWarning(f"{text}; if they rely on it, add --one-folder DIR"))
    drafts = _translate_runs(files, home, runs, router)
    notices += _try_out(drafts, files[-1])
    notices += dict.fromkeys(str(it) for draft in drafts for it in (*draft.minor, *draft.unwritten))
    if idle := {remark.setting.key for remark in drafts[0].idle}:
        notices.append(
            f"scenario.toml lists {count(len(idle), 'settings')} with no effect on results"
        )
    remarks = dict.fromkeys(remark for draft in drafts for remark in draft.unhonoured)
    notices += (InputWarning(f"not honoured: {remark}") for remark in remarks)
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
    """Set up the start of each run, and add the remark on its step. Return the runs' notices.

    Maps stay where the user has them, so that an error names the user's file.
    """
    notices: dict[str, None] = {}
    # Runs that differ only in their seeds are tried once.
    causes: dict[tuple[str, float], str | None] = {}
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
            text, step = draft.text(place), number(draft.step) if draft.step else 0.0
            gist = re.sub(r"(?m)^(?:#|seed = ).*\n", "", text), step
            if gist not in causes:
                path.write_text(text, encoding="utf-8")
                with _errors_blamed_on(origin, folder):
                    scenario = load_scenario(path, {})
                    setup = set_up(_cut_short(scenario), is_run=False)
                    causes[gist] = why_step_matters(step, draft.batches, setup, scenario.until or 0)
                notices |= dict.fromkeys(setup.notices)
            _remark_on_step(draft, causes[gist])
    return [notice for notice in notices if folder not in notice]


@contextmanager
def _errors_blamed_on(origin: Path, scratch: str) -> Iterator[None]:
    """Have an error name the user's settings, where it would name a file in `scratch`."""
    try:
        yield
    except InputError as error:
        cause, file, _ = error._parts
        if file and not file.startswith(scratch):
            raise
        raise InputError(f"makes a scenario that cannot run: {cause}", str(origin)) from None


def _cut_short(scenario: Scenario) -> Scenario:
    if scenario.mobility and not scenario.mobility.positions:
        return scenario.model_copy(update={"until": 0.0, "warmup": None, "messages": None})
    return scenario


def _remark_on_step(draft: Draft, cause: str | None) -> None:
    if draft.step and cause:
        text = f"{cause}; dtnfleet has no time step, so results are likely to differ by 10% or more"
        draft.cannot_honour(draft.step, text)
    elif draft.step:
        text = "dtnfleet uses exact times instead. That is unlikely to move these results by 10%"
        draft.minor.append(Remark(draft.step, text))


def _write(drafts: list[Draft], sources: list[Path], out: Path, *, overwrite: bool) -> list[Path]:
    names: dict[Attachment, str] = {}

    def place(file: Attachment) -> str:
        if (file := file.resolve() if isinstance(file, Path) else file) not in names:
            name = re.sub(r"[^\w.-]|^\.", "_", file.name[-100:])
            is_taken = f"data/{name}".casefold() in map(str.casefold, names.values())
            names[file] = f"data/{len(names) + 1}-{name}" if is_taken else f"data/{name}"
        return names[file]

    texts = {
        "scenario.toml" if run == 1 else f"scenario-{run}.toml": draft.text(place)
        for run, draft in enumerate(drafts, 1)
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
