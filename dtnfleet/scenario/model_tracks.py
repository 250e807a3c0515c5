"""The tracks of the groups that follow a movement model, within the limit on legs."""

from collections.abc import Iterator

from contact_broker.schedule import input_limits
from contact_broker.schedule.input_limits import too_many
from contact_broker.schedule.mobility.models import travel
from contact_broker.schedule.mobility.movement_parameters import MovementParameters
from contact_broker.schedule.mobility.tracks import Track
from contact_broker.schedule.models.randomness import Stream
from dtn_wire.errors import InputError
from dtnfleet.scenario.members import Members

_SAMPLE = 50_000
"""So many legs are enough to estimate those of a whole group."""
_MARGIN = 2
"""An estimate must be this many times the limit, so that its error refuses nothing that fits."""


def tracks_of_group(
    members: Members,
    parameters: MovementParameters,
    seed: int,
    period: tuple[float, float],
    legs_before: int,
) -> Iterator[tuple[str, Track]]:
    """Yield each node with its track. `legs_before` counts those of the nodes that came earlier."""
    limit, nodes, made = input_limits.LEGS, members.nodes, 0

    def track_of(number: int, most: int) -> Track:
        track, stream = Track(), Stream(seed, f"movement {nodes[number]}")
        travel(track, parameters, stream, number, period, most)
        return track

    def refusal(legs: str) -> InputError:
        return InputError(
            f"{members.place}, at a speed of up to {parameters.speed[1]:g} m/s, brings the "
            f"movement to {legs}: lower its speed, shorten the run, or move fewer nodes"
        )

    for number, node in enumerate(nodes):
        track = track_of(number, _SAMPLE)
        is_whole = track.waypoints[-3] > period[1]
        share = 1.0 if is_whole else (track.waypoints[-3] - period[0]) / (period[1] - period[0])
        expected = (made + len(track) / max(share, 1e-15)) / (number + 1) * len(nodes)
        if made + len(track) > _SAMPLE and legs_before + expected > _MARGIN * limit:
            raise refusal(too_many(float(f"{legs_before + expected:.2g}"), "legs or so", limit))
        if not is_whole:
            track = track_of(number, limit - legs_before - made)
        made += len(track)
        if legs_before + made > limit:
            raise refusal(f"more than the limit of {limit:,} legs")
        yield node, track
