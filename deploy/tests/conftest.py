import secrets

import pytest
from compose_fleet import ComposeFleet, call


@pytest.fixture(scope="session")
def image():
    """The tag of the tests' image, which the first `up` builds."""
    yield (tag := f"dtnfleet-test-{secrets.token_hex(4)}")
    # It is absent if the build failed, which a test has then reported.
    if call("docker", "images", "--quiet", tag):
        call("docker", "image", "rm", tag)


@pytest.fixture
def fleet(image, tmp_path):
    """A project that is not yet up. Its logs are shown if the test fails."""
    fleet = ComposeFleet(tmp_path / "clone", f"dtnfleet-test-{secrets.token_hex(4)}", image)
    try:
        yield fleet
        print(fleet.logs()[-20_000:])
    finally:
        fleet.compose("down", "--volumes")
