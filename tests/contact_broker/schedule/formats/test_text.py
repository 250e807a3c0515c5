import pytest

from contact_broker.schedule.formats import ReadOptions, read_schedule, read_text
from dtn_wire.errors import InputError

TEXT = "a,b,start\nZoë,bob,5\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_text_is_the_same_however_saved(tmp_path, encoding, line_end):
    path = tmp_path / "in.csv"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path) == TEXT


def test_guessed_code_page_is_noticed(parse):
    assert "cp1252" in parse(TEXT.encode("cp1252")).notices[0]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Иван", "cp1251"), ("東京", "cp932"), ("Łódź", "cp1250")]
)
def test_other_code_page_needs_the_flag(contacts, name, encoding):
    data = f"a,b,start\n{name},bob,5\n".encode(encoding)
    with pytest.raises(InputError, match=r"in.txt, line 2: .*--encoding"):
        contacts(data)
    assert contacts(data, encoding=encoding) == [(name, "bob", 5, 5)]


def test_mixed_encodings_are_refused(parse):
    with pytest.raises(InputError, match="line 3: is not UTF-8"):
        parse(TEXT.encode() + "Zoë,eve,6\n".encode("cp1252"))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"a,b,start\nx\0,y,1", "line 2: holds a NUL"),
        (TEXT.encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_file_without_text_is_refused(parse, data, cause):
    with pytest.raises(InputError, match=cause):
        parse(data)


def test_path_without_a_file_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        read_schedule(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize("encoding", ["klingon", "base64"])
def test_unknown_encoding_is_refused(tmp_path, encoding):
    (tmp_path / "in.csv").write_text("a,b,start\n")
    with pytest.raises(InputError, match="not a known text encoding"):
        read_text(tmp_path / "in.csv", ReadOptions(encoding=encoding))


def test_unknown_format_suggests_the_nearest(parse):
    with pytest.raises(InputError, match="did you mean 'haggle'"):
        parse(TEXT, "hagle")
