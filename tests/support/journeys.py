"""The way that one message takes under a router."""

from support.scenarios import setup_of, simulate_setup


def journey(router, contacts, created, **options):
    """Return each hop of a message from a to z, such as `ab`, with its reason."""
    setup = setup_of(
        contacts=contacts,
        messages=[("m", created, "a", "z")],
        nodes=["z"],
        router=router,
        router_options=options,
    )
    hops = [r for r in simulate_setup(setup)[1] if r["event"] in ("copied", "forwarded")]
    return {hop["node"] + hop["peer"]: hop.get("why") for hop in hops}
