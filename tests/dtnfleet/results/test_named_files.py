"""A file that the user names is never lost to `trace convert` or `trace info --plot`."""

import errno
from pathlib import Path

import pytest

from dtn_wire.errors import InputError
from dtnfleet.results.named_files import save_files

CONTACTS = "a,b,start,end\n1,2,0,9\n"
CONVERT = ("trace", "convert", "in")


@pytest.fixture(autouse=True)
def _input(cli):
    Path("in").write_text("0 CONN 1 2 up\n1 C M1 1 2 5k\n9 CONN 1 2 down\n")


def files():
    return {path.name: path.read_text() for path in Path().iterdir() if path.name != "in"}


def test_each_replaced_file_gets_the_next_number(cli):
    for number in (1, 2):
        Path("c.csv").write_text(f"notes {number}")
        assert f"kept the earlier c.csv as c.csv.~{number}~" in cli(*CONVERT, "c.csv").err
    assert files() == {"c.csv": CONTACTS, "c.csv.~1~": "notes 1", "c.csv.~2~": "notes 2"}


@pytest.mark.parametrize(("old", "flags"), [(CONTACTS, ()), ("notes", ("--overwrite",))])
def test_equal_bytes_or_overwrite_need_no_backup(cli, old, flags):
    Path("c.csv").write_text(old)
    assert "kept" not in cli(*CONVERT, "c.csv", *flags).err
    assert files() == {"c.csv": CONTACTS}


def test_the_file_of_messages_is_kept_too(cli):
    Path("m.csv").write_text("notes")
    cli(*CONVERT, "c.csv", "--messages", "m.csv")
    assert files()["m.csv.~1~"] == "notes"


def test_a_link_and_a_private_mode_survive(cli):
    Path("real.csv").write_text("notes")
    Path("real.csv").chmod(0o600)
    Path("c.csv").symlink_to("real.csv")
    cli(*CONVERT, "c.csv")
    assert files() == {"c.csv": CONTACTS, "real.csv": CONTACTS, "real.csv.~1~": "notes"}
    assert (Path("c.csv").is_symlink(), Path("c.csv").stat().st_mode & 0o777) == (True, 0o600)


@pytest.mark.parametrize("flags", [(), ("--overwrite",)])
def test_a_second_file_that_fails_leaves_the_first(cli, flags):
    Path("c.csv").write_text("notes")
    error = cli(*CONVERT, "c.csv", "--messages", "no/m.csv", *flags, status=2).err
    assert error == "error: no/m.csv: cannot write there: No such file or directory\n"
    assert files() == {"c.csv": "notes"}


def test_a_full_disk_changes_nothing():
    def write(file):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("c.csv").write_text("notes")
    with pytest.raises(InputError, match="No space left"):
        save_files({Path("c.csv"): write}, overwrite=False)
    assert files() == {"c.csv": "notes"}


def test_a_backup_that_fails_brings_the_others_back():
    # The second name leaves no room for a number.
    old = {"c.csv": "notes", "m" * 255: "more notes"}
    for name, text in old.items():
        Path(name).write_text(text)
    with pytest.raises(InputError, match="too long"):
        save_files({Path(name): lambda file: file.write(b"new") for name in old}, overwrite=False)
    assert files() == old


@pytest.mark.parametrize("name", ["gaps.png", "gaps.svg", "gaps.pdf"])
def test_a_plot_keeps_a_users_file_but_not_its_own_twin(cli, monkeypatch, name):
    Path("in").write_text("a,b,start\n" + "".join(f"x,y,{n * n}\n" for n in range(40)))
    Path(name).write_text("notes")
    for date in ("0", "1000000000"):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", date)
        cli("trace", "info", "in", "--plot", name)
    assert [path.read_text() for path in Path().glob("*~")] == ["notes"]
