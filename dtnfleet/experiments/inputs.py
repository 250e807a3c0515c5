"""The input files of many runs, as they were when the runs were set up."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from pydantic_core import to_json

from contact_broker.schedule.formats.parsing.folders import chunks_of, digest_of
from contact_broker.schedule.read_options import DEFAULT_OPTIONS, LATER_OPTIONS
from dtn_wire.errors import InputError, RunError
from dtnfleet.scenario.fields import Links
from dtnfleet.scenario.keys import OF_A_NODE, Scenario
from dtnfleet.scenario.stored_order import in_stored_order

_NO_ROUTING = dict.fromkeys(OF_A_NODE)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@dataclass(frozen=True, slots=True)
class Inputs:
    digests: Mapping[Path, str]
    carried: Mapping[Path, bytes]
    """The files that go along, for a worker that cannot read them where they are."""

    @classmethod
    def read(cls, scenarios: Iterable[Scenario], *, carry: bool) -> Self:
        paths = sorted({path for scenario in scenarios for path in scenario.files().values()})
        digests = {path: _digest_of_file(path) for path in paths}
        if not carry:
            return cls(digests, {})
        return cls.of({path: b"".join(chunks_of(path)) for path in paths})

    @classmethod
    def of(cls, contents: Mapping[Path, bytes]) -> Self:
        return cls({path: digest(content) for path, content in contents.items()}, contents)

    def fingerprint(self, scenario: Scenario) -> str:
        """Identify a run by its settings and its files' contents, wherever the files are."""
        named = {path: Path(self.digests[path] + ".py") for path in scenario.files().values()}
        # A key that is not used must not change it, or stored sweeps would no longer be ours.
        flows = scenario.traffic.flows
        unused: dict[str, Any] = {
            "traffic": {"flows": True if flows is None else _unset(flows, ["one_prefix"])}
        }
        if scenario.net and scenario.net.mean_rate is None:
            unused["net"] = {"mean_rate"}
        unused["reading"] = {
            key
            for key in LATER_OPTIONS
            if getattr(scenario.reading, key) is getattr(DEFAULT_OPTIONS, key)
        }
        keys = _moved(scenario, named).model_dump(mode="json", exclude=unused)
        return digest(to_json(in_stored_order(keys), inf_nan_mode="null"))

    def movement(self, scenario: Scenario) -> str | None:
        """Identify a run's movement, if it has one. Runs that only route otherwise share it."""
        if scenario.mobility is None:
            return None
        groups = [group.model_copy(update=_NO_ROUTING) for group in scenario.groups or ()]
        kept = {key: getattr(scenario, key) for key in ("mobility", "seed", "until", "reading")}
        links: Links = "timed" if scenario._is_timed() else "instant"
        return self.fingerprint(Scenario(links=links).model_copy(update=kept | {"groups": groups}))

    @contextmanager
    def at_hand(self, scenario: Scenario) -> Iterator[Scenario]:
        """Yield the scenario with files that this process can read."""
        paths = set(scenario.files().values())
        if not paths & self.carried.keys():
            for path in paths:
                if _digest_of_file(path) != self.digests[path]:
                    raise RunError(f"{path} changed while the sweep ran")
            yield scenario
            return
        with TemporaryDirectory(prefix="dtnfleet-") as folder:
            copies = {path: Path(folder, str(at), _name_of(path)) for at, path in enumerate(paths)}
            for path, copy in copies.items():
                copy.parent.mkdir()
                copy.write_bytes(self.carried[path])
            yield _moved(scenario, copies)


def _unset(tables: Iterable[object], keys: Iterable[str]) -> dict[int, set[str]]:
    return {at: {k for k in keys if getattr(it, k) is None} for at, it in enumerate(tables)}


def _name_of(path: Path) -> str:
    return "folder" if path.name in ("", "..") else path.name


def _digest_of_file(path: Path) -> str:
    # `digest_of` reports a file that cannot be read.
    with suppress(OSError):
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError("must be an ordinary file, since each run reads it", str(path))
    return digest_of(path)


def _moved(scenario: Scenario, places: Mapping[Path, Path]) -> Scenario:
    return scenario._with_files({key: places[path] for key, path in scenario.files().items()})
