"""Most of a small `fit` is spent on loading libraries, so they are loaded frugally."""

import gc
import os
import sys

from service.files.without_pandas import hide_pandas

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def prepare_imports() -> None:
    """Does nothing where the command is run within a larger program."""
    if "numpy" in sys.modules:
        return
    # The band is computed on one thread, and starting the others takes longer than a small one.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # Imports make a great many objects and no garbage.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    hide_pandas()
