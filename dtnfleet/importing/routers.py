"""The ONE's routers, and their settings."""

from collections import Counter
from collections.abc import Callable

from dtn_wire.errors import InputError
from dtnfleet.importing.draft import Draft, Table
from dtnfleet.importing.hosts import HostGroup
from dtnfleet.importing.nearest import nearest
from dtnfleet.importing.properties import Setting
from dtnfleet.importing.settings import Section, Settings, number, truth, whole
from node_agent.routers import ROUTERS, resolve_options

CLASSES = {
    "EpidemicRouter": "epidemic",
    "DirectDeliveryRouter": "direct",
    "FirstContactRouter": "first-contact",
    "SprayAndWaitRouter": "spray-and-wait",
    "ProphetRouter": "prophet-v1",
    "ProphetV2Router": "prophet-v2-one",
    "MaxPropRouter": "maxprop",
    "PassiveRouter": "passive",
}
_CLASS_OF = {ours: theirs for theirs, ours in CLASSES.items()} | {
    "source-spray-and-wait": "SprayAndWaitRouter"
}
_LOOKALIKES = {
    "Prophet": "prophet-v1",
    "Encounter": "ebr",
    "Utility": "delegation",
    "Spray": "spray-and-wait",
    **dict.fromkeys(("Bubble", "Rank", "Social", "Community"), "bubble-rap"),
}
_OPTIONS: dict[str, tuple[str, Callable[[Setting], object]]] = {
    "copies": ("nrofCopies", whole),
    "unit": ("secondsInTimeUnit", number),
    "beta": ("beta", number),
    "gamma": ("gamma", number),
}


def put_router(groups: list[HostGroup], draft: Draft, instead: str | None) -> None:
    """`instead` is one of ours that is to replace whatever the settings name."""
    settings = groups[0].section.settings
    if instead:
        given = [it for group in groups if (it := group.section.find("router"))]
        # A fork's class has the first say on the options, and then the ONE's class for ours.
        sections = [it.value for it in given if it.value not in CLASSES]
        sections += [_CLASS_OF[instead]] if instead in _CLASS_OF else []
        draft.top.put("router", instead, "--router")
        _put_options(instead, Section(settings, *dict.fromkeys(sections)), draft)
        _list_replaced(given, instead, settings, draft)
        return
    given = [group.section.need("router") for group in groups]
    hosts = Counter[str]()
    for group, it in zip(groups, given, strict=True):
        if it.value not in CLASSES:
            like = _most_like(it, groups[0].section)
            hint = f"the nearest of ours is {like}, which --router {like} takes in its place"
            raise it.error(f"dtnfleet has no such router; {hint}")
        hosts[it.value] += len(group.names)
    # The router of most hosts is the scenario's, which `--router` and `compare` then replace.
    usual = max(hosts, key=lambda name: (CLASSES[name] != "passive", hosts[name]))
    first = next(it for it in given if it.value == usual)
    router, own = _ours_for(first, settings)
    draft.top.put("router", router, first)
    _put_options(router, own, draft)
    for group, it in zip(groups, given, strict=True):
        if it.value != usual:
            _put_group_router(
                group.table, it, settings, draft, is_beside_maxprop=router == "maxprop"
            )


def _ours_for(given: Setting, settings: Settings) -> tuple[str, Section]:
    """Return our router for one of the ONE's classes, and the section with its options."""
    router, own = CLASSES[given.value], Section(settings, given.value)
    if router == "spray-and-wait":
        own.need("nrofCopies")
        router = _spray(own.need("binaryMode"))
    elif router.startswith("prophet"):
        own.need("secondsInTimeUnit")
    return router, own


def _put_group_router(
    table: Table, given: Setting, settings: Settings, draft: Draft, *, is_beside_maxprop: bool
) -> None:
    router, own = _ours_for(given, settings)
    table.put("router", router, given)
    options = _options(router, own, draft).keys
    if options:
        values, sources = zip(*options.values(), strict=True)
        table.put("router_options", dict(zip(options, values, strict=True)), ", ".join(sources))
    if router == "maxprop" or is_beside_maxprop:
        table.put("drop", "maxprop" if router == "maxprop" else "oldest", "As this router does")


def _spray(binary: Setting) -> str:
    return "spray-and-wait" if truth(binary) else "source-spray-and-wait"


def _put_options(router: str, own: Section, draft: Draft) -> None:
    options = _options(router, own, draft)
    draft.tables += [options] if options.keys else []
    if router == "maxprop":
        draft.top.put("drop", "maxprop", "MaxProp drops the last in its order")


def _options(router: str, own: Section, draft: Draft) -> Table:
    options, ours = Table("[router_options]"), resolve_options(router, {})
    for option, (key, read) in _OPTIONS.items():
        if option in ours and (setting := own.find(key)):
            _put_option(options, router, option, setting, read)
    if router == "maxprop" and (alpha := own.find("alpha")) and number(alpha) != 1:
        draft.cannot_honour(alpha, "a meeting always adds 1 to a likelihood")
    binary = own.find("binaryMode") if _CLASS_OF.get(router) == "SprayAndWaitRouter" else None
    if binary and _spray(binary) != router:
        draft.cannot_honour(binary, f"that is {_spray(binary)}, but --router is {router}")
    return options


def _list_replaced(given: list[Setting], instead: str, settings: Settings, draft: Draft) -> None:
    for it in (it for it in given if it.value != _CLASS_OF.get(instead)):
        draft.cannot_honour(it, f"--router replaces it with {instead}")
        draft.cannot_honour_rest(settings.rest_of(it.value), it)


def _put_option(
    options: Table, router: str, option: str, setting: Setting, read: Callable[[Setting], object]
) -> None:
    value = read(setting)
    assert isinstance(value, int | float)
    try:
        resolve_options(router, {option: value})
    except InputError as error:
        raise setting.error(str(error)) from None
    options.put(option, value, setting)


def _most_like(given: Setting, group: Section) -> str:
    """A fork's DecisionEngineRouter is only a frame, around the class that decides."""
    engine = group.settings.find(f"{given.value}.decisionEngine")
    words = {name: name for name in ROUTERS} | CLASSES | _LOOKALIKES
    del words["prophet"]
    return nearest((engine or given).value.rpartition(".")[2], words, "epidemic")
