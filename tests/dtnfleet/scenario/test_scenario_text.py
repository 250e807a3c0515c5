import tomllib

import pytest

from dtn_wire.errors import InputError
from dtnfleet.scenario.file import load_scenario
from dtnfleet.scenario.run_setup import set_up


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "s.toml", overrides)

    return load


def test_no_break_space_is_a_space_except_in_a_name(load):
    scenario = load("\xa0seed\xa0=\xa07\xa0# it's\nnodes\xa0=\xa0['a\xa0b',\xa0\"c\\\"\xa0d\"]")
    assert (scenario.seed, scenario.nodes) == (7, ["a\xa0b", 'c"\xa0d'])


@pytest.mark.parametrize("line", ["{key} = 1", "[{key}]", "x = {{{key} = 1}}"])
@pytest.mark.parametrize("part", ["a", ' "a.b" ', "'a'"])
def test_key_of_very_many_parts_is_refused_unparsed(load, line, part, monkeypatch):
    monkeypatch.setattr(tomllib, "loads", lambda _: pytest.fail("it was parsed"))
    with pytest.raises(InputError, match=r"line 3: a key has more than the limit of 16 dotted"):
        load('x = """\n"""\n' + line.format(key=".".join([part] * 20_000)))


def test_dots_in_text_are_no_key(load):
    name = ".".join("a" * 50)
    assert load(f'nodes = ["{name}"]  # {name}').nodes == [name]


def test_count_too_large_for_arithmetic_is_refused(load):
    with pytest.raises(InputError, match=r"line 2: traffic\.size should be at most 10\^300"):
        load(f"[traffic]\nsize = {10**400}")


def test_guessed_encoding_reaches_the_notices(load):
    (notice,) = set_up(load('nodes = ["Zoë", "Bob"]', "cp1252")).notices
    assert "s.toml: line 1 is not UTF-8" in notice


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8", "utf-16"])
def test_encoding_flag_serves_only_a_file_that_needs_it(load, encoding):
    assert load('nodes = ["Иван"]', encoding, **{"reading.encoding": "cp1251"}).nodes == ["Иван"]


def test_curly_quotes_are_named(load):
    with pytest.raises(InputError, match=r"line 2: .*straight quotes"):
        load("seed = 1\nrouter = \u201cdirect\u201d")


def test_tilde_that_names_no_user_is_part_of_the_name(load, tmp_path):
    assert load('contacts = "~$plan.xlsx"').contacts == tmp_path / "~$plan.xlsx"


def test_size_past_any_float_is_refused(load):
    with pytest.raises(InputError, match="line 1: buffer_bytes should be a size"):
        load(f'buffer_bytes = "{"9" * 400}"')
