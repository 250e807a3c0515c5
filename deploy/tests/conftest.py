import secrets

import pytest
from compose_fleet import ComposeFleet, call


@pytest.fixture(scope="session")
def built():
    """The tags of the tests' images, kept to the end so that later builds reuse their layers."""
    tags = []
    yield tags
    for tag in tags:
        # It is absent if the build failed, which a test has then reported.
        if call("docker", "images", "--quiet", tag):
            call("docker", "image", "rm", tag)


@pytest.fixture
def fleet(built, tmp_path):
    """A project that is not yet up. Its logs are shown if the test fails."""
    name = f"dtnfleet-test-{secrets.token_hex(4)}"
    built.append(name)
    fleet = ComposeFleet(tmp_path / "clone", name)
    try:
        yield fleet
        print(fleet.logs()[-20_000:])
    finally:
        fleet.compose("down", "--volumes")
