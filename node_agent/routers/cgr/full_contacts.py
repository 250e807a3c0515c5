"""Lets a node's search jump over contacts that it has already found too full for a message.

Without this, each message behind a long queue would look again at every contact that is booked up.
"""

from array import array
from math import inf

_WORTH_A_TREE = 16
"""A direction with fewer contacts is quicker to look through."""


class FullContacts:
    """Upper bounds on the bytes that contacts have left, for the messages of one priority.

    The contacts of each direction have a binary tree, whose inner places hold the greatest bound
    below them. A bound is infinite until a search has found the contact too full.
    """

    def __init__(self) -> None:
        self._trees: dict[tuple[int, int], array[float]] = {}
        self._leaves: dict[int, tuple[array[float], int]] = {}
        """By the number of a contact with a finite bound."""

    def skip(
        self, direction: tuple[int, int], length: int, at: int, number: int, left: float, size: int
    ) -> int:
        """Note the bytes left in the contact at a place. Return the next place that may fit `size`.

        `length` is the direction's count of contacts. A place beyond them means that none fits.
        """
        if length < _WORTH_A_TREE:
            return at + 1
        if (tree := self._trees.get(direction)) is None:
            tree = self._trees[direction] = array("d", [inf]) * (2 << length.bit_length())
        first_leaf = len(tree) // 2
        self._leaves[number] = tree, first_leaf + at
        _set(tree, first_leaf + at, left)
        # There is always a spare leaf after the last contact, so this ends.
        place = first_leaf + at + 1
        while tree[place] < size:
            place += 1
            while not place % 2:
                place //= 2
        while place < first_leaf:
            place = 2 * place if tree[2 * place] >= size else 2 * place + 1
        return place - first_leaf

    def note_freed(self, number: int) -> None:
        """Forget the bound of a contact whose queue or bookings have shrunk."""
        if leaf := self._leaves.pop(number, None):
            _set(*leaf, inf)


def _set(tree: "array[float]", place: int, bound: float) -> None:
    while place and tree[place] != bound:
        tree[place] = bound
        place, bound = place // 2, max(bound, tree[place ^ 1])
