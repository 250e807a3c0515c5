import pytest

from contact_broker.schedule.formats import read_rates
from dtn_wire.errors import InputError


@pytest.fixture
def rates(tmp_path):
    def rates(text, **keywords):
        (tmp_path / "rates.csv").write_text(text)
        return read_rates(tmp_path / "rates.csv", **keywords)

    return rates


@pytest.mark.parametrize(
    "text",
    [
        "a,b,rate\ny,x,0.5\ny,z,0\nx,y,5e-1",
        "y;x;0,5\ny;z;0",
        "Rate (per min),To,From\n30,x,y\n0,y,z",
    ],
)
def test_rates_are_keyed_by_unordered_pair(rates, text):
    assert rates(text) == {("x", "y"): 0.5, ("y", "z"): 0}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("y,x,2", "different rate on line 2"),
        ("z,z,1", "paired with itself"),
        ("x,z,-1", "negative"),
        ("x,z,nan", "not a finite number"),
        ("x,z,1e999", "not a finite number"),
    ],
)
def test_bad_rate_names_line_and_cause(rates, row, cause):
    with pytest.raises(InputError, match=f"rates.csv, line 3: .*{cause}"):
        rates(f"a,b,rate\nx,y,1\n{row}")


def test_contacts_are_not_rates(rates):
    with pytest.raises(InputError, match="is a table of contacts, not of rates"):
        rates("a,b,start\nx,y,1")


def test_assumed_columns_are_noticed(rates):
    notices = []
    rates("x,y,1", notices=notices)
    assert notices == ["no header, so the columns were read as a,b,rate"]
