"""The format that CONTRIBUTING.md shows works as it stands."""

import re
import sys
from pathlib import Path
from types import ModuleType

import pytest

from contact_broker.schedule import formats
from dtn_wire.errors import InputError

GUIDE = Path(__file__).parents[4] / "CONTRIBUTING.md"


def test_one_file_and_one_line_make_a_format(contacts, monkeypatch):
    module = ModuleType(f"{formats.__name__}.my_format")
    exec(re.search(r"```python\n(from .*?)```", GUIDE.read_text("utf-8"), re.S)[1], vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setattr(formats, "FORMATS", {"my-format": "my_format"} | formats.FORMATS)
    assert contacts("# my-format\nx y 1 2.5\n") == [("x", "y", 1, 2.5)]
    assert contacts("a,b,start,end\nx,y,3,4\n") == [("x", "y", 3, 4)]
    with pytest.raises(InputError, match="line 2: it ends before it starts"):
        contacts("# my-format\nx y 2 1\n")
