"""Keeps other websites from reading the dashboard or driving its controls."""

from collections.abc import Iterable
from ipaddress import ip_address
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def guard(app: web.Application, allowed_hosts: Iterable[str]) -> None:
    names = {"localhost", *map(_host_name, allowed_hosts)} - {""}

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        # DNS rebinding needs a name that the other site owns, so addresses are safe. The port is
        # not checked: a container's may be published as any other.
        name = _host_name(host)
        if name not in names and not _is_address(name):
            raise web.HTTPForbidden(
                text="To reach the dashboard by this name, start it with --allow-host NAME."
            )
        if request.path.startswith("/api/") and not _same_origin(request, host):
            raise web.HTTPForbidden(text="Only the dashboard's own page may ask this.")
        # A form cannot send JSON, and another site's script cannot without our consent.
        if request.method == "POST" and request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="Commands are sent as application/json.")
        return await handler(request)

    async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    app.middlewares.append(check)
    app.on_response_prepare.append(add_headers)


def _same_origin(request: web.Request, host: str) -> bool:
    own = (None, f"http://{host}", f"https://{host}")
    site = request.headers.get("Sec-Fetch-Site", "none")
    return request.headers.get("Origin") in own and site in ("same-origin", "none")


def _host_name(host: str) -> str:
    try:
        return (urlsplit(f"//{host}").hostname or "").removesuffix(".")
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True
