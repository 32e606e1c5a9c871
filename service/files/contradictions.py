"""Values that no band can rest on. The engine refuses them too, but knows no file's rows."""

import numpy as np

from engine.sample import Sample
from service.files.values.cells import Cells


def refuse_contradictions(sample: Sample, cells: dict[str, Cells], outcome: str) -> None:
    """`cells` are by role. A comparison with a missing value is false, so none is refused."""
    y, trials, exposure = sample.y, sample.trials, sample.exposure
    if sample.weights is not None:
        cells["weights"].refuse(sample.weights < 0, "is negative", "A weight is zero or more.")
    if y is None:
        return
    if trials is not None:
        cells["trials"].refuse(trials <= 0, "is not above zero", "Clear it to drop the row.")
        cells["y"].refuse(y > trials, "is more than the row's trials", "y counts the successes.")
    if exposure is not None:
        cells["exposure"].refuse(exposure <= 0, "is not above zero", "Clear it to drop the row.")
    if outcome == "count" or trials is not None or exposure is not None:
        cells["y"].refuse(y < 0, "is negative", "A count is zero or more.")
    elif outcome == "binary":
        neither = (y != 0) & (y != 1) & ~np.isnan(y)
        cells["y"].refuse(neither, "is neither 0 nor 1", "For counts of successes, give trials.")
