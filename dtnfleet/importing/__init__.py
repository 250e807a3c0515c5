"""Turns the ONE simulator's settings files into scenarios.

`properties` reads the files, and `settings` looks values up as the ONE does, noting each that is
asked for. `translation` makes one run's `Draft` of them, with `hosts`, `interfaces`, `movement`,
`routers` and `events`. Whatever none of these asked for goes to `leftovers`, which lists it.
`folder` plans the start of each draft, has `step` judge the ONE's step, and writes the files.
"""
