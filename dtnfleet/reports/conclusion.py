"""Which router of a comparison is best on each measure, and whether the seeds bear that out."""

import math
from typing import NamedTuple

from dtn_wire.words import some_of
from dtnfleet.reports import wording
from dtnfleet.reports.statistics import Interval, mean_interval, p_value
from dtnfleet.reports.study import METRICS, Study
from dtnfleet.results.text import number

_LEVEL = 0.05
_MEASURES = {
    "delivery_rate": ("Highest delivery rate", ""),
    "latency_until_end": ("Lowest latency, counting the undelivered until the end", " s"),
    "latency_common": ("Lowest latency of messages that all delivered", " s"),
    "latency": ("Lowest latency of delivered messages", " s"),
    "hops": ("Fewest hops", ""),
    "buffer_occupancy": ("Fewest messages per buffer", ""),
}


class Finding(NamedTuple):
    best: list[str]
    """More than one if they tie, and none if no router has a value."""
    mean: float | None = None
    rival: str | None = None
    """The router that the best is least surely ahead of. With one seed, it is the runner-up."""
    lead: Interval | None = None
    """How much better the best is than the rival, seed by seed."""
    p_value: float | None = None

    @property
    def significant(self) -> bool | None:
        return None if self.p_value is None else self.p_value < _LEVEL


def conclude(study: Study) -> dict[str, Finding]:
    return {metric: _finding(study, metric) for metric in METRICS}


def _finding(study: Study, metric: str) -> Finding:
    sign = 1 if metric == "delivery_rate" else -1
    means = {
        r: mean for r, own in study.estimates.items() if (mean := own[metric].mean) is not None
    }
    ranked = sorted(means, key=lambda router: -sign * means[router])
    if not ranked:
        return Finding([])
    best = [router for router in ranked if math.isclose(means[router], means[ranked[0]])]

    def against(rival: str) -> Finding:
        pairs = [(seed[best[0]][metric].mean, seed[rival][metric].mean) for seed in study.by_seed]
        lead = mean_interval(sign * (a - b) for a, b in pairs if a is not None and b is not None)
        return Finding(best, means[best[0]], rival, lead, p_value(lead))

    def doubt(finding: Finding) -> float:
        """Paired seeds can contradict the means, where a router has no value for some."""
        assert finding.lead
        is_unproven = finding.lead.n < 2 or (finding.lead.mean or 0) <= 0
        return 2 if is_unproven else finding.p_value or 0

    findings = map(against, ranked[len(best) :])
    return max(findings, key=doubt, default=Finding(best, means[best[0]]))


def sentences(study: Study) -> list[tuple[str, str]]:
    """Return each measure's title, and what was found."""
    findings, shown = conclude(study), study.distinct_metrics()
    return [
        (title, _told(study, metric, findings[metric], unit))
        for metric, (title, unit) in _MEASURES.items()
        if metric in shown and findings[metric].best
    ]


def about_tests(study: Study) -> str:
    if len(study.trials) == 1:
        return "One seed cannot show whether a lead is significant."
    return (
        f"Significant means p < {_LEVEL} against every other router, in Student's paired test over "
        f"the {len(study.trials)} seeds. The rival named is the one with the highest p."
    )


def _told(study: Study, metric: str, finding: Finding, unit: str) -> str:
    best, mean, rival, lead, p = finding
    figure = wording.value(metric, mean) + unit
    if len(best) == len(study.routers):
        return f"all tie, at {figure}."
    winner = f"{some_of(best, 12)} tie, at {figure}" if best[1:] else f"{best[0]}, {figure}"
    rates = {router: own["delivery_rate"].mean or 0 for router, own in study.estimates.items()}
    if metric in ("latency", "hops") and max(map(rates.__getitem__, best)) < max(rates.values()):
        winner += f", but with only {wording.value('delivery_rate', rates[best[0]])} delivered"
    if rival is None or lead is None:
        return f"{winner}. No other has a value."
    if lead.mean is None or lead.mean <= 0:
        return f"{winner}. On the seeds where both have a value, {rival} is no worse."
    is_share = metric == "delivery_rate"
    amount = f"{number(100 * lead.mean)} points" if is_share else number(lead.mean) + unit
    ahead = f"{winner}. Ahead of {rival} by {amount}"
    if p is None:
        return f"{ahead}{' on every seed alike' * (lead.n > 1)}."
    verdict = "significant" if finding.significant else "not significant"
    return f"{ahead}: {verdict} ({'p < 0.001' if p < 0.001 else f'p = {p:.2g}'})."
