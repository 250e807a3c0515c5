import asyncio
from pathlib import Path

from camera import camera
from server import server

import dtnfleet

SCENARIO = Path(__file__).with_name("scenario.toml")


def play(**keys):
    """Return the run's result, and the answers that the camera got."""
    answers = []

    async def farm(app):
        answers.extend(await camera(app))

    programs = {("farm", "photos"): farm, ("clinic", "photos"): server}
    scenario = dtnfleet.load_scenario(SCENARIO, **keys)
    return asyncio.run(dtnfleet.emulate(scenario, programs)), answers


def test_each_photo_is_answered():
    result, answers = play()
    assert answers == [f"cow-{number}.jpg looks healthy" for number in (1, 2, 3)]
    # The bus reaches the clinic after an hour, and 200 kB then take 20 s.
    assert result.messages[0].delivered == 3620


def test_photo_that_does_not_fit_a_stop_of_the_bus_is_not_answered():
    _, answers = play(bandwidth="1kB/s")
    assert answers == ["cow-1.jpg looks healthy"]
