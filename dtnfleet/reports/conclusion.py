"""Which router of a comparison is best on each measure, and whether the seeds bear that out."""

import math
from typing import NamedTuple

from dtn_wire.words import some_of
from dtnfleet.reports import wording
from dtnfleet.reports.samples import COSTS, Samples
from dtnfleet.reports.statistics import Interval, p_value
from dtnfleet.results.text import number

LEVEL = 0.05
MEASURES = {
    "delivery_rate": ("Highest delivery rate", ""),
    "latency_until_end": ("Lowest latency, counting the undelivered until the end", " s"),
    "latency_common": ("Lowest latency of messages that all delivered", " s"),
    "latency": ("Lowest latency of delivered messages", " s"),
    "hops": ("Fewest hops", ""),
    "buffer_occupancy": ("Fewest messages per buffer", ""),
    "transmissions_per_message": ("Fewest transmissions per message", ""),
    "overhead_ratio": ("Lowest overhead ratio", ""),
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
        if self.p_value is None or self.lead is None:
            return None
        return self.p_value < LEVEL and (self.lead.mean or 0) > 0


def conclude(study: Samples) -> dict[str, Finding]:
    return {metric: finding(study, metric) for metric in study.metrics}


def finding(study: Samples, metric: str) -> Finding:
    sign = 1 if metric == "delivery_rate" else -1
    means = {
        r: mean for r, own in study.estimates.items() if (mean := own[metric].mean) is not None
    }
    ranked = sorted(means, key=lambda router: -sign * means[router])
    if not ranked:
        return Finding([])
    best = [router for router in ranked if math.isclose(means[router], means[ranked[0]])]

    def against(rival: str) -> Finding:
        pair = (best[0], rival) if sign > 0 else (rival, best[0])
        lead = study.difference(metric, *pair)
        return Finding(best, means[best[0]], rival, lead, p_value(lead))

    def doubt(found: Finding) -> float:
        """Paired seeds can contradict the means, where a router has no value for some."""
        assert found.lead
        is_unproven = found.lead.n < 2 or (found.lead.mean or 0) <= 0
        return 2 if is_unproven else found.p_value or 0

    findings = map(against, ranked[len(best) :])
    return max(findings, key=doubt, default=Finding(best, means[best[0]]))


def sentences(study: Samples) -> list[tuple[str, str]]:
    """Return each measure's title, and what was found."""
    findings, shown = conclude(study), study.distinct_metrics()
    return [
        (title, _told(study, metric, findings[metric], unit))
        for metric, (title, unit) in MEASURES.items()
        if metric in shown and findings[metric].best
    ]


def about_tests(study: Samples) -> str:
    if study.seed_count == 1:
        return "One seed cannot show whether a lead is significant."
    return (
        f"Significant means p < {LEVEL} against every other router, in Student's paired test over "
        f"the {study.seed_count} seeds. The rival named is the one over which the lead is "
        "least certain, and need not be the runner-up."
    )


def _told(study: Samples, metric: str, found: Finding, unit: str) -> str:
    best, mean, rival, lead, p = found
    figure = wording.value(metric, mean) + unit
    if len(best) == len(study.routers):
        return f"all tie, at {figure}."
    winner = f"{some_of(best, 12)} tie, at {figure}" if best[1:] else f"{best[0]}, {figure}"
    if top := delivers_more(study, metric, best):
        rates = (study.estimates[it]["delivery_rate"].mean or 0 for it in (best[0], top))
        ours, theirs = (wording.value("delivery_rate", rate) for rate in rates)
        winner += f", but it delivers {ours} where {top} delivers {theirs}"
    if rival is None or lead is None:
        return f"{winner}. No other has a value."
    if lead.mean is None or lead.mean <= 0:
        return f"{winner}. On the seeds where both have a value, {rival} is no worse."
    is_share = metric == "delivery_rate"
    amount = f"{number(100 * lead.mean)} points" if is_share else number(lead.mean) + unit
    ahead = f"{winner}. Ahead of {rival} by {amount}"
    if p is None:
        return f"{ahead}{' on every seed alike' * (lead.n > 1)}."
    verdict = "significant" if found.significant else "not significant"
    return f"{ahead}: {verdict} ({p_in_words(p)})."


def delivers_more(study: Samples, metric: str, best: list[str]) -> str | None:
    """Return the router that delivers most, if the best may owe their lead to delivering less."""
    rates = {router: own["delivery_rate"].mean or 0 for router, own in study.estimates.items()}
    top = max(rates, key=rates.__getitem__)
    is_behind = max(rates[router] for router in best) < rates[top]
    return top if is_behind and metric in ("latency", "hops", *COSTS) else None


def p_in_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
