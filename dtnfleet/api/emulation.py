"""The function of the Python API that runs applications on a simulated network."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from contact_broker.schedule.values import DEFAULT_SERVICE
from contact_broker.service.applications.inboxes import Address
from contact_broker.service.interfaces import PayloadFiles
from dtn_wire.errors import InputError, suggestion
from dtnfleet.api import PathLike, load_scenario, tables
from dtnfleet.api.errors import log_notices, naming_arguments
from dtnfleet.engines.emulation import Emulation, Program
from dtnfleet.results.event_log import Level
from dtnfleet.results.payload_files import PayloadsInMemory, PayloadsOnDisk
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.result import Result
from dtnfleet.results.run_folder import JOURNAL, RunFolder
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import set_up
from node_agent.routers.loading import knowing


async def emulate(
    scenario: Scenario | PathLike,
    applications: Mapping[tuple[str, str], Program] | Mapping[str, Program],
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    patience: float = 60.0,
) -> Result:
    """Run a scenario in this process, in lockstep with `async def program(app)` functions.

    Each key is a node and a service, or only a node. The result is that of a fleet with
    `--lockstep`. An error in a program ends the run, and is raised here.

    >>> await emulate(scenario, {("farm", "photos"): camera, ("clinic", "photos"): server})
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    programs = _by_address(applications)
    with ExitStack() as held:
        files = held.enter_context(tables.as_files(scenario))
        held.enter_context(knowing(*scenario._origin.routers))
        with naming_arguments(files):
            setup = set_up(scenario.model_copy(update=files))
            log_notices(files, setup.notices)
            recorder = Recorder(setup)
            payloads: PayloadFiles = PayloadsInMemory()
            if folder := out and held.enter_context(RunFolder(Path(out))):
                folder.check(setup.scenario, [JOURNAL], overwrite=overwrite)
                payloads = PayloadsOnDisk(folder, setup.scenario)
            for node in {address.node for address in programs}.difference(setup.config.names):
                nearest = suggestion(node, setup.config.names)
                raise InputError(f"the scenario has no node {node!r}{nearest}")
            emulation = Emulation(recorder, programs, payloads, patience)
        if folder:
            recorder.write_to(folder, Level.OUTCOMES)
            folder.begin(setup.scenario)
        await emulation.play()
        result = recorder.result(partial=False)
        if folder:
            folder.write(result)
    stand_ins = {key: tables.stand_in(key) for key in files}
    return replace(result, scenario=result.scenario.model_copy(update=stand_ins))


def _by_address(applications: object) -> dict[Address, Program]:
    if not isinstance(applications, Mapping) or not applications:
        raise InputError("applications should map (node, service) to at least one async function")
    programs = {}
    for key, program in applications.items():
        words = (key, DEFAULT_SERVICE) if isinstance(key, str) else key
        if not isinstance(words, tuple) or [type(word) for word in words] != [str, str]:
            raise InputError(f"a key of applications is (node, service), not {key!r:.80}")
        if not callable(program):
            raise InputError(f"give the async function itself for {key!r}, not {program!r:.80}")
        if (address := Address(*words)) in programs:
            raise InputError(f"two applications are given for {address}")
        programs[address] = program
    return programs
