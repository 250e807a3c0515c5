import secrets
import subprocess

import pytest
from compose_fleet import ComposeFleet


@pytest.fixture(scope="session")
def image():
    """A tag of this session's own, which the first `up` builds."""
    tag = f"dtnfleet-test-{secrets.token_hex(4)}"
    yield tag
    # It is absent if the build failed, which a test has then reported.
    subprocess.run(["docker", "image", "rm", tag], capture_output=True, timeout=120)


@pytest.fixture
def fleet(image, tmp_path):
    """A project that is not yet up. Its logs are shown if the test fails."""
    fleet = ComposeFleet(tmp_path / "clone", f"dtnfleet-test-{secrets.token_hex(4)}", image)
    try:
        yield fleet
        print(fleet.logs()[-20_000:])
    finally:
        fleet.compose("down", "--volumes")
