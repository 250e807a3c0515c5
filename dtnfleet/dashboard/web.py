"""The page's files and the requests that it makes. Only a command reaches the fleet."""

import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from aiohttp import web

from dtn_wire.errors import InputError, RunError
from dtnfleet.dashboard.guard import guard
from dtnfleet.dashboard.watcher import Watcher
from dtnfleet.dashboard.windows import Window
from dtnfleet.results.text import plain

_STATIC = Path(__file__).with_name("static")
# The system's table of types is not to be trusted, and a browser runs no module of the wrong type.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_MOST_BYTES = 32 * 2**20
_COMMANDS: dict[str, set[str]] = {
    "inject": {"text", "data", "name", "absolute", "join", "replace", "dry_run", "faults"},
    "link-up": {"a", "b", "duration"},
    "link-down": {"a", "b", "duration"},
    "cancel": {"ids"},
    "send": {"source", "destination", "text"},
    "pause": set(),
    "resume": set(),
    "speed": {"speed"},
    "stop": set(),
}


def make_app(watcher: Watcher, allowed_hosts: Iterable[str] = ()) -> web.Application:
    files = {
        path.name: (path.read_bytes(), _TYPES[path.suffix])
        for path in _STATIC.iterdir()
        if path.suffix in _TYPES
    }
    routes = web.RouteTableDef()

    @routes.get("/")
    @routes.get("/static/{name}")
    async def file(request: web.Request) -> web.Response:
        if (name := request.match_info.get("name", "index.html")) not in files:
            raise web.HTTPNotFound
        return web.Response(body=files[name][0], content_type=files[name][1], charset="utf-8")

    @routes.get("/health")
    async def health(_request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    @routes.get("/api/state")
    async def state(request: web.Request) -> web.Response:
        view, destination = request.query.get("view", ""), request.query.get("destination", "")
        watcher.destinations.want(destination)
        after, tracks = _whole(request, "after"), _whole(request, "tracks")
        reply = watcher.history.state(view, after, destination, tracks)
        trouble = {"trouble": watcher.trouble, "has_not_started": watcher.has_not_started}
        return web.json_response(reply | trouble)

    @routes.get("/api/timeline")
    async def timeline(request: web.Request) -> web.Response:
        history = watcher.history
        window = Window(_time(request, "start"), _time(request, "end"), request.query.get("node"))
        injections = history.status.get("injections", 0) if history.status else 0
        return web.json_response(history.windows.get(window, injections))

    @routes.get("/api/details")
    async def details(request: web.Request) -> web.Response:
        query, history = request.query, watcher.history
        watcher.nodes.want(node := query.get("node", ""))
        journey = history.journeys.describe(message := query.get("message", ""))
        if is_undelivered := journey and journey["outcome"] != "delivered":
            watcher.messages.want(message)
        return web.json_response(
            {
                "node": history.inspection(node),
                "journey": journey,
                "why": history.verdicts.get(message) if is_undelivered else None,
                "messages": history.journeys.find(query["find"]) if "find" in query else [],
            }
        )

    @routes.post("/api/control/{command}")
    async def control(request: web.Request) -> web.Response:
        if (command := request.match_info["command"]) not in _COMMANDS:
            raise web.HTTPNotFound(text=f"The commands are {', '.join(_COMMANDS)}.")
        try:
            given = await request.json()
        except web.HTTPRequestEntityTooLarge as error:
            error.text = "This is too large for the dashboard: use `dtnfleet inject`."
            raise
        except (ValueError, LookupError, RecursionError):
            given = None
        if not isinstance(given, dict) or given.keys() - _COMMANDS[command]:
            fields = ", ".join(sorted(_COMMANDS[command])) or "no fields"
            raise web.HTTPBadRequest(text=f"{command} takes a JSON object with {fields}.")
        try:
            return web.json_response(await watcher.steer(command, given))
        except (InputError, RunError) as error:
            status = 400 if isinstance(error, InputError) else 503
            return web.Response(status=status, text=plain(str(error)))

    app = web.Application(client_max_size=_MOST_BYTES)
    app.add_routes(routes)
    guard(app, allowed_hosts)
    return app


def _whole(request: web.Request, name: str) -> int:
    try:
        return int(request.query.get(name, 0))
    except ValueError:
        raise web.HTTPBadRequest(text=f"{name} is a whole number.") from None


def _time(request: web.Request, name: str) -> float:
    with suppress(ValueError):
        if math.isfinite(time := float(request.query.get(name, ""))):
            return time
    raise web.HTTPBadRequest(text=f"{name} is a number of seconds.")
