import pytest

from contact_broker.formats import ReadOptions, parse_schedule


@pytest.fixture(scope="session")
def parse():
    """Read text or bytes as the file `in.txt`, with reading options as keywords."""

    def parse(content, format_name=None, **options):
        data = content.encode() if isinstance(content, str) else content
        return parse_schedule(data, "in.txt", format_name, ReadOptions(**options))

    return parse


@pytest.fixture(scope="session")
def contacts(parse):
    """Like `parse`, but give the contacts as sorted (a, b, start, end)."""

    def contacts(*arguments, **options):
        return sorted((c.a, c.b, c.start, c.end) for c in parse(*arguments, **options).contacts)

    return contacts
