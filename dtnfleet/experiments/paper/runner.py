"""Makes the trials that some figures need, then the figures and the table of claims."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from dtnfleet.experiments.corrections import may_differ
from dtnfleet.experiments.inputs import Inputs
from dtnfleet.experiments.paper import FIGURES
from dtnfleet.experiments.paper.claims import claim_about_trace, claims_about
from dtnfleet.experiments.paper.design import TRACE, Size, Trial, trials_of
from dtnfleet.experiments.paper.figures import draw
from dtnfleet.experiments.paper.samples import Samples
from dtnfleet.experiments.paper.trace import read_trace
from dtnfleet.experiments.paper.trials import make_trial
from dtnfleet.experiments.paper.verdicts import Claim, write_tables
from dtnfleet.experiments.progress_log import open_progress_log
from dtnfleet.results.file_names import forms_of
from dtnfleet.scenario.run_setup import RunSetup, set_up

_TABLES = ("claims.md", "claims.csv")
_OUTPUTS = (*(name for figure in FIGURES for name in forms_of(figure)), *_TABLES)
_LONGEST_FIRST = ("errors", "time", "networks", "ttl", "buffer", "exchange")
"""A long trial that started last would leave the other workers idle."""
_MAXPROP = (
    "The paper's MaxProp is a variant that it does not describe; "
    "ours floods like Epidemic and clears delivered copies."
)


def run_paper(
    figures: Sequence[str],
    size: Size,
    contacts: Path | None,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    *,
    overwrite: bool,
) -> dict[str, Claim]:
    trace = read_trace(contacts) if contacts else None
    inputs = Inputs.of({TRACE: trace.table} if trace else {})

    # A key covers all that decides a trial, so a folder can serve other sizes and traces.
    def key(trial: Trial) -> str:
        return f"{trial.figure}/{'+'.join(trial.routers)}/{inputs.fingerprint(trial.scenario)}"

    wanted = [figure for figure in _LONGEST_FIRST if figure in figures]
    trials = {key(trial): trial for figure in wanted for trial in trials_of(figure, size, trace)}
    sources = [contacts] if contacts else []
    with open_progress_log(
        out, {"command": "paper"}, _OUTPUTS, sources, overwrite=overwrite
    ) as progress:
        progress.forget_outdated(trials, partial(_may_differ, inputs))
        progress.complete(partial(make_trial, inputs), trials, workers, scheduler)
        samples = {figure: Samples() for figure in FIGURES if figure in figures}
        for name, trial in trials.items():
            samples[trial.figure].add(trial.repetition, progress.answers[name])
        claims = {"trace-1": claim_about_trace(trace.mean_gaps)} if trace else {}
        notes = [f"These are the {size.name} repetition counts.", _MAXPROP]
        if absent := [figure for figure in FIGURES if figure not in figures]:
            notes.append(f"Not measured: {', '.join(absent)}.")
        with progress.folder.writing():
            for name in (*(name for figure in samples for name in forms_of(figure)), *_TABLES):
                progress.folder.claim(name)
            for figure, numbers in samples.items():
                draw(figure, numbers, out)
                claims |= claims_about(figure, numbers)
            write_tables(out, claims, notes)
    return claims


def _may_differ(inputs: Inputs, made_by: object, ours: str, trial: Trial) -> bool:
    def planned() -> RunSetup:
        with inputs.at_hand(trial.scenario) as scenario:
            return set_up(scenario)

    return may_differ(made_by, ours, trial.scenario, planned)
