"""The commands of the how-to pages. Those for applications and the gateway have their own tests."""

import pytest

from support import processes
from support.live import assert_page_works

PAGES = [
    "writing-routers.md",
    "reading.md",
    "faults.md",
    "live.md",
    "import-one.md",
    "why.md",
    "space.md",
]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_how_to_page_gives_the_output_that_it_shows(tmp_path, page):
    with processes.mqtt_server() as url:
        assert_page_works(page, tmp_path, port=url.rpartition(":")[2])
