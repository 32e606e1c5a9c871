"""How the libraries are loaded, which is most of a small `fit` and of the service's start."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from service.files.without_pandas import hide_pandas

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
# The last is that of macOS's Accelerate, which threadpoolctl cannot limit once it has loaded.
_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def prepare_imports() -> None:
    """Does nothing where the command is run within a larger program."""
    if "numpy" in sys.modules:
        return
    prepare_environment()
    # Imports make a great many objects and no garbage.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Nor need they be taken apart at the end, which would add a third to the time.
    atexit.register(gc.freeze)
    hide_pandas()


@contextmanager
def loading() -> Iterator[None]:
    """For the imports of a process that goes on to serve. No collection walks what they make."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def prepare_environment() -> None:
    """For this process, if NumPy is yet to load, and for each interpreter that it starts."""
    # A band is computed on one thread, and starting the others takes longer than a small one.
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    # The working folder may hold anything, and stays off the import path.
    os.environ["PYTHONSAFEPATH"] = "1"
