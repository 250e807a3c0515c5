import pytest


@pytest.fixture(scope="session")
def contacts(parse):
    """Like `parse`, but give the contacts as sorted (a, b, start, end)."""

    def contacts(*arguments, **options):
        return sorted((c.a, c.b, c.start, c.end) for c in parse(*arguments, **options).contacts)

    return contacts
