"""Lint finds each way in which a `.pxd` file can make a module behave differently when compiled."""

import runpy
from pathlib import Path

import pytest

check = runpy.run_path(str(Path(__file__).parents[2] / "scripts/check_pxd.py"))["main"]

SOURCE = """\
from dataclasses import dataclass
from math import inf

@dataclass
class Contact:
    start: float
    end: float

class Link:
    def __init__(self, peer: int) -> None:
        self._peer, self.moved = peer, 0
        self.until: float = inf

    def is_up(self, now: float, *, strictly: bool = False) -> bool:
        left = self.until - now
        return left > 0 if strictly else left >= 0

class TimedLink(Link):
    def close(self) -> None:
        self.until = self.closed_at = 0.0
"""
PXD = """\
cimport cython
cdef double inf
cdef class Link
cdef class Contact:
    cdef public double start, end
cdef class Link:
    cdef Py_ssize_t _peer
    cdef public object moved
    cdef public double until
    @cython.locals(left=double)
    cpdef bint is_up(self, double now, bint strictly=*)
cdef class TimedLink(Link):
    cdef double closed_at
"""


def write(folder, pxd):
    (folder / "link.py").write_text(SOURCE)
    (folder / "link.pxd").write_text(pxd)


def test_a_file_that_agrees_with_its_source_passes(tmp_path, capsys):
    write(tmp_path, PXD)
    check([tmp_path])
    assert capsys.readouterr().out == "1 .pxd files agree with their source.\n"


@pytest.mark.parametrize(
    ("right", "wrong", "error"),
    [
        ("cpdef bint", "cdef bint", "11: is_up must be cpdef"),
        ("start, end", "end, start", "4: the fields of Contact must be in the order start, end"),
        ("double start", "Py_ssize_t start", "5: Contact.start is a Py_ssize_t here, but float"),
        ("double until", "bint until", "9: Link.until is a bint here, but float"),
        ("Py_ssize_t _peer", "double _peer", "7: Link._peer is a double here, but int"),
        ("double now", "bint now", "11: now of is_up is a bint here, but float"),
        ("bint is_up", "double is_up", "11: the result of is_up is a double here, but bool"),
        ("double now", "double time", "11: is_up takes (self, now, strictly) in the source"),
        ("object moved", "object moved, sent", "8: Link never sets sent"),
        ("cdef double closed_at", "pass", "12: TimedLink sets closed_at in the source"),
        ("left=", "rest=", "10: is_up has no local variable rest"),
        ("double inf", "double inf, nan", "2: the source never sets nan"),
        ("is_up", "is_open", "11: the source has no function is_open"),
        ("class Contact", "class Meeting", "4: the source has no class Meeting"),
    ],
)
def test_a_mistake_is_reported_with_its_file_line_and_cause(tmp_path, right, wrong, error):
    write(tmp_path, PXD.replace(right, wrong))
    with pytest.raises(SystemExit) as stopped:
        check([tmp_path])
    assert stopped.value.code.startswith(f"{tmp_path / 'link.pxd'}:{error}")


def test_a_folder_with_nothing_to_check_does_not_pass(tmp_path):
    with pytest.raises(SystemExit, match=r"no \.pxd file"):
        check([tmp_path])
