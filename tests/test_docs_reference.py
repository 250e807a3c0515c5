"""The reference pages say what the code says, and every flag and key has a description."""

import runpy
from pathlib import Path

import pytest

from dtnfleet.scenario.fields import Table

REFERENCE = runpy.run_path(str(Path(__file__).resolve().parents[1] / "scripts" / "reference.py"))
COMMAND = ".venv/bin/python scripts/reference.py"


class Example(Table):
    described: int = 1
    """This key has a description."""
    bare: int = 2


def test_reference_pages_are_current():
    try:
        pages = REFERENCE["pages"]()
    except ValueError as error:
        pytest.fail(f"{error}. Add a help text or a docstring, and then run: {COMMAND}")
    stale = [page.name for page, text in pages.items() if page.read_text("utf-8") != text]
    assert not stale, f"These pages are out of date: {', '.join(stale)}. Run: {COMMAND}"


def test_key_without_a_description_is_refused():
    with pytest.raises(ValueError, match=r"`bare`.* has no description"):
        REFERENCE["table_section"](Example, "example.", set())


def test_flag_without_a_description_is_refused():
    flag = REFERENCE["flags_of"](REFERENCE["commands"]()["status"])[0]
    flag.help = None
    with pytest.raises(ValueError, match="`--json` has no description"):
        REFERENCE["flag_line"](flag)
