from itertools import combinations

import numpy as np
import pytest

from dtnfleet.reports.graph_layout import lay_out, strongest


@pytest.mark.parametrize("nodes", [0, 1, 2, 3, 12, 100, 1001])
@pytest.mark.parametrize("linked", [False, True])
def test_each_node_has_a_place_of_its_own_in_the_unit_square(nodes, linked):
    places = lay_out(nodes, {(node // 2, node): 1 for node in range(1, nodes) if linked})
    assert len(set(places.round(4))) == nodes
    assert all(0 <= place.real <= 1 and 0 <= place.imag <= 1 for place in places)


def test_groups_that_meet_often_are_drawn_together():
    pairs = list(combinations(range(24), 2))
    places = lay_out(24, {(a, b): 50 + (a * b) % 7 if a % 3 == b % 3 else 1 for a, b in pairs})
    within, between = (
        np.mean([abs(places[a] - places[b]) for a, b in pairs if (a % 3 == b % 3) == same])
        for same in (True, False)
    )
    assert within < between / 2


def test_strongest_keeps_a_pair_that_is_the_best_of_either_node():
    assert strongest({(0, 1): 9, (0, 2): 5, (1, 2): 1, (2, 3): 2}, 1) == [(0, 1), (0, 2), (2, 3)]
