"""Reports on a run, and on several routers' runs of one scenario."""

import logging

# On import, matplotlib would complain in the live log of a home that it cannot write to.
logging.getLogger("matplotlib").setLevel(logging.ERROR)
