"""The colour and marker by which each router is known in every chart."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any, NamedTuple

INK, MUTED, GRID = "#1c2430", "#5b6675", "#e1e5ea"


class Look(NamedTuple):
    colour: str
    marker: str
    """As matplotlib names it."""
    dashed: bool = False


class Pattern(NamedTuple):
    """A look that needs no colour to be told from the others of its chart."""

    colour: str
    marker: str
    dashes: tuple[float, ...]
    is_hollow: bool

    def keywords(self, *, joined: bool) -> dict[str, Any]:
        """Return the keywords for `plot`."""
        line = (0, self.dashes) if joined else "none"
        face = "white" if self.is_hollow else self.colour
        return {"color": self.colour, "marker": self.marker, "mfc": face, "ls": line}


# The colours are Okabe and Ito's and Paul Tol's, which colour-blind readers can tell apart.
_ROUTERS = {
    "minlat": Look("#0072b2", "o"),
    "minlat-e": Look("#56b4e9", "s"),
    "minlat-t": Look("#8c6d31", "8"),
    "minlat-c": Look("#0072b2", "P", dashed=True),
    "epidemic": Look("#d55e00", "^"),
    "maxprop": Look("#e69f00", "v", dashed=True),
    "prophet": Look("#009e73", "D"),
    "prophet-paper": Look("#cc79a7", "d"),
    "prophet-v1": Look("#117733", "D", dashed=True),
    "prophet-v2-one": Look("#117733", "d"),
    "direct": Look("#555555", "X"),
    "central": Look("#332288", "P", dashed=True),
    "central-e": Look("#aa4499", "*", dashed=True),
    "spray-and-wait": Look("#999933", "<"),
    "source-spray-and-wait": Look("#999933", ">", dashed=True),
    "spray-and-focus": Look("#997700", "p"),
    "ebr": Look("#994455", "h", dashed=True),
    "delegation": Look("#004488", "X", dashed=True),
    "simbet": Look("#33bbee", "P"),
    "bubble-rap": Look("#ee7733", "H", dashed=True),
    "first-contact": Look("#882255", ">"),
    "cgr": Look("#ee3377", "*"),
}
_OTHERS = (
    Look("#000000", "h"),
    Look("#44aa99", "p", dashed=True),
    Look("#cc6677", "H"),
    Look("#117733", "o", dashed=True),
)
_MARKERS = "os^Dv<P>X"
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.5, 1, 1.5), (8, 2))


def look(router: str) -> Look:
    return _ROUTERS.get(router, _OTHERS[0])


def looks(routers: Iterable[str]) -> dict[str, Look]:
    """Like `look`, but routers that share a chart differ from each other.

    A router with options has the colour of the router itself.
    """
    found, spare, markers = {}, cycle(_OTHERS), cycle(_MARKERS[1:])
    for at, router in enumerate(routers):
        name, has_options, _ = router.partition("+")
        found[router] = _ROUTERS.get(name) or next(spare)
        if has_options:
            found[router] = Look(found[router].colour, next(markers), dashed=at % 2 == 1)
    return found


def looks_in_grey(routers: Iterable[str]) -> dict[str, Pattern]:
    markers, dashes = cycle(_MARKERS), cycle(_DASHES)
    return {
        router: Pattern(own.colour, next(markers), next(dashes), is_hollow=at % 2 == 1)
        for at, (router, own) in enumerate(looks(routers).items())
    }
