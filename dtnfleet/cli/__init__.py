"""The command line."""

import atexit
import gc
import io
import os
import sys

from dtn_wire.errors import OUT_OF_MEMORY, InputError, RunError, is_out_of_memory
from dtnfleet.results.text import plain

_NO_MEMORY = f"{OUT_OF_MEMORY}; use fewer nodes, contacts or messages, or allow more memory"


def main() -> None:
    # Vectors here are small: a pool of threads would only cost time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The search for them reads the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Charts go only to files, and a notebook's backend that we lack would stop matplotlib loading.
    os.environ.pop("MPLBACKEND", None)
    # A run makes millions of objects and hardly a cycle, so frequent collections find nothing.
    gc.set_threshold(200_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A node's name may have letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    # Nor is there any point in searching them all once more on the way out.
    atexit.register(gc.freeze)
    try:
        from dtnfleet.cli.commands import make_app

        make_app(sys.argv[1:2])(prog_name="dtnfleet")
    except BaseException as error:
        if is_out_of_memory(error):
            cause, status = _NO_MEMORY, 1
        elif isinstance(error, InputError | RunError):
            cause, status = str(error), 2 if isinstance(error, InputError) else 1
        else:
            raise
    else:
        return
    # Only here has the traceback let go of the command's memory.
    if cause is _NO_MEMORY:
        gc.collect()
    print(f"error: {plain(cause)}", file=sys.stderr)
    sys.exit(status)
