"""Steps 5 and 6 of the paper's algorithm, which come down to two quantiles.

The band of a resample covers the estimate at x exactly when the critical value is at least what
that resample needs. So the level that solves (2.11) at x is a quantile over resamples, and the
paper's lower xi-quantile of levels (2.12) is an upper quantile of critical values.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from engine.base.arrays import Floats, Mask
from engine.base.progress import report
from engine.intervals.normal import folded_quantile, needed_critical, nominal_critical, sides
from engine.intervals.resampling import rank_of, upper_quantile
from engine.intervals.templates import Template
from engine.models.model import GaussianLimit, Model
from engine.options import BandOptions


def pointwise_critical(model: Model, template: Template, options: BandOptions) -> Floats:
    """Step 5: at each point, the critical value at which the bootstrap band has the level."""
    if not model.informative.any():
        return np.full(len(model.estimate), np.nan)
    if options.calibration == "asymptotic":
        return _in_the_limit(model.gaussian_limit(), options)

    def batches() -> Iterator[Floats]:
        done = 0
        for batch in template.needed(model):
            done += len(batch)
            report(0.95 * done / options.resamples)
            # A resample with no noise at all has no band to miss with.
            batch[np.isnan(batch)] = 0.0
            yield batch

    return upper_quantile(batches(), options.resamples, options.level)


def regional_critical(pointwise: Floats, informative: Mask, options: BandOptions) -> float:
    """Step 6: the critical value that is enough for all but a share xi of the region."""
    values = np.sort(pointwise[informative & np.isfinite(pointwise)])
    if not len(values):
        return nominal_critical(options.level, options.tails)
    return float(values[-rank_of(options.xi, len(values))])


def _in_the_limit(limit: GaussianLimit, options: BandOptions) -> Floats:
    """Corollary 4.1, widened as Student's t is where the noise estimate rests on few rows."""
    if sides(options.tails) == 2:
        critical = limit.spread * folded_quantile(limit.shift / limit.spread, options.level)
    else:
        critical = needed_critical(-limit.shift, options.tails) + limit.spread * ndtri(
            options.level
        )
    return student(critical, limit.freedom)


def student(critical: Floats, freedom: Floats) -> Floats:
    """The first term of Fisher's expansion of a t quantile about the normal one."""
    return np.asarray(critical * (1 + (np.minimum(critical**2, 16.0) + 1) / (4 * freedom)))
