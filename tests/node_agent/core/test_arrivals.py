"""Epidemic and Direct have exact answers, which check the whole engine."""

import csv

import pytest

from support.oracles import earliest_arrival, meeting_starts
from support.scenarios import simulate, tangle


@pytest.mark.parametrize("router", ["epidemic", "direct"])
def test_infocom05_arrivals_are_exact(data, router):
    folder = data / "infocom05"
    result = simulate(
        contacts=folder / "contacts.one.txt", messages=folder / "messages.one.txt", router=router
    )
    with (folder / "arrivals.csv").open() as file:
        expected = {r["id"]: float(r[router]) if r[router] else None for r in csv.DictReader(file)}
    assert {m.id: m.delivered for m in result.messages} == expected


@pytest.mark.parametrize("meetings", ["interval", "instant"])
@pytest.mark.parametrize("router", ["epidemic", "direct"])
def test_tangled_arrivals_match_brute_force(router, meetings):
    for seed in range(60):
        schedule = tangle(seed, contacts=10 + seed)
        contacts = schedule["contacts"]
        result = simulate(**schedule, router=router, meetings=meetings)
        assert result.summary["meetings"] == len(
            {(frozenset(c[:2]), c[2]) for c in meeting_starts(contacts)}
        )
        if meetings == "instant":
            contacts = meeting_starts(contacts)
        assert {m.id: m.delivered for m in result.messages} == {
            m[0]: earliest_arrival(contacts, m, direct=router == "direct")
            for m in schedule["messages"]
        }
