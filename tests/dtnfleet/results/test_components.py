import random

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from dtnfleet.results.components import downstream_first


@pytest.mark.parametrize("seed", range(60))
def test_components_are_scipys_and_each_follows_all_that_it_leads_to(seed):
    rng = random.Random(seed)
    count = rng.randint(1, 30)
    successors = [rng.sample(range(count), min(count, rng.randint(0, 3))) for _ in range(count)]
    matrix = np.array([[peer in peers for peer in range(count)] for peers in successors])
    labels = connected_components(matrix, connection="strong")[1]
    found = downstream_first(successors)
    assert sorted(found) == sorted(np.flatnonzero(labels == it).tolist() for it in set(labels))
    place = {node: at for at, members in enumerate(found) for node in members}
    assert all(place[peer] <= place[node] for node in range(count) for peer in successors[node])


def test_a_path_may_be_longer_than_python_could_recurse():
    assert downstream_first([[n + 1] for n in range(5000)] + [[0]]) == [list(range(5001))]
