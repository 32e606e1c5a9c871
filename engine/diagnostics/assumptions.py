"""Signs that errors are not independent, or that weights are not their precisions."""

from dataclasses import replace

import numpy as np
from scipy.special import betaincinv, stdtrit

from engine.base.arrays import Floats
from engine.base.differences import divided_differences
from engine.base.warning import BandWarning
from engine.smoothers.binning import Groups
from engine.smoothers.smoothed import ALONE, Smoothed
from engine.variance.patches import Patches
from engine.variance.squares import Differences

# A curve is steep if differences make the variance this many times that of the residuals.
STEEP = 3.0
# A correlation of neighbours counts if it is this large, and this many standard errors from zero.
_CORRELATION, _STANDARD_ERRORS = 0.08, 3.3
# Replicates are judged by contrasts of this many neighbouring means, which cancel a cubic.
_CONTRAST, _MOST_CONTRASTS = 5, 1_000
# With fewer values of x than this, a bend in the curve looks the same.
_FEWEST_TIES = 9
# Their means must vary this many times more than they should, with this chance of a false alarm.
_EXCESS, _FALSE_ALARM = 1.5, 0.004
# Neighbouring contrasts overlap, so each counts as this much of an independent one.
_CONTRAST_WORTH = 0.55
# A weighted residual's size goes as its weight to a power: 0 for precisions, and 1/2 for weights
# that say nothing of the noise. It must pass this.
_POWER = 0.2
_MOST_ROWS_TESTED = 20_000


def correlated_neighbours(
    fit: Smoothed, differences: Differences, steep: bool
) -> BandWarning | None:
    """`steep` says that the curve moves more from row to row than the noise does."""
    if fit.rows.weights is not None:
        differences = Differences(replace(fit.rows, weights=None), fit.stretches.last[:-1])
    correlation = _correlation(fit.residuals, differences)
    if correlation and steep:
        # What the smoother shaves off such a curve is not noise; a second pass takes it out.
        plain = fit.residuals if fit.root_weights is None else fit.residuals / fit.root_weights
        correlation = _correlation(fit.residuals_of(plain), differences) and correlation
    if not correlation:
        return None
    message = (
        f"Neighbouring residuals are correlated ({correlation:.2f}). This band assumes independent "
        "errors, so it is too narrow. For a series over time, set `dependence: serial`; for rows "
        "that share a subject or a batch, name it as `cluster`. If the curve has detail that was "
        "smoothed away, give a smaller bandwidth."
    )
    remedy = {"dependence": "serial", "variance": None}
    return BandWarning(code="correlated_residuals", message=message, remedy=remedy)


def _correlation(residuals: Floats, differences: Differences) -> float:
    """Zero unless it is beyond chance, which is wider where the noise varies."""
    n, total = len(residuals), residuals @ residuals
    correlation = float(1 - differences.variance(residuals) * n / total)
    if not correlation > max(_CORRELATION, _STANDARD_ERRORS / np.sqrt(n)):
        return 0.0
    chance = (
        np.linalg.norm(residuals[1:] * residuals[:-1]) / total / np.sqrt(1 + 2 * correlation**2)
    )
    return correlation if correlation > (_STANDARD_ERRORS - 0.5) * chance else 0.0


def shared_errors(fit: Smoothed) -> BandWarning | None:
    """Whether the means at tied x are rougher than the scatter within the ties allows.

    The fit plays no part, since a chosen bandwidth shrinks until it follows those means.
    """
    rows = fit.rows
    if len(fit.design.axes[0].distinct) not in range(_FEWEST_TIES, int(rows.tally.total / 1.5) + 1):
        return None
    ties = Groups.of_ties(rows.steps)
    weighted = rows.y if rows.weights is None else rows.y * rows.weights
    totals = ties.counts * 1.0 if rows.weights is None else ties.sum(rows.weights)
    spare = (ties.counts if rows.counts is None else totals) - 1
    means = ties.sum(weighted) / totals
    within = np.maximum(ties.sum(weighted * rows.y) - totals * means**2, 0.0)

    last = len(means) - _CONTRAST
    runs = np.arange(0, last + 1, last // _MOST_CONTRASTS + 1)[:, None] + np.arange(_CONTRAST)
    runs = runs[spare[runs].sum(axis=1) > 1]
    if not len(runs):
        return None
    coefficients = divided_differences(rows.x[ties.starts, 0][runs])
    freedom = spare[runs].sum(axis=1)
    variances = (coefficients**2 / totals[runs]).sum(axis=1) * within[runs].sum(axis=1) / freedom
    contrasts = np.abs((coefficients * means[runs]).sum(axis=1))
    # The median, so that a jump or a peak in the curve counts for nothing.
    worth = (_CONTRAST_WORTH * len(runs) + 1) / 2
    share = betaincinv(worth, worth, 1 - _FALSE_ALARM)
    most = np.maximum(stdtrit(freedom, (1 + share) / 2), _EXCESS**0.5 * stdtrit(freedom, 0.75))
    if np.mean(contrasts > most * np.sqrt(variances) + 1e-9 * np.ptp(means)) <= 0.5:
        return None
    message = (
        "Rows at the same x agree with each other far better than with their neighbours, as "
        "replicates that share an error do, so the band is too narrow. Name what they share (a "
        "run, a subject, or x itself) as `cluster`."
    )
    return BandWarning(code="correlated_residuals", message=message)


def imprecise_weights(fit: Smoothed, patches: Patches) -> BandWarning | None:
    """Compares rows within a patch, so that noise that varies along x is not blamed."""
    assert fit.rows.weights is not None
    step = fit.rows.n // _MOST_ROWS_TESTED + 1
    sizes, logs = np.abs(fit.residuals[::step]), np.log(fit.rows.weights[::step])
    if not fit.crowded:
        sizes = sizes / np.sqrt(1 - np.minimum(fit.leverage[::step], ALONE))
    patch = patches.groups.spread(np.arange(len(patches), dtype=float))[::step].astype(int)
    counts = np.bincount(patch)[patch]
    logs -= np.bincount(patch, logs)[patch] / counts
    sizes = np.nan_to_num(sizes / (np.bincount(patch, sizes)[patch] / counts) - 1)
    power, spread = sizes @ logs / (logs @ logs), logs.std()
    errors = abs(power) * spread * np.sqrt(len(logs)) / sizes.std()
    if not (abs(power) > _POWER and errors > _STANDARD_ERRORS - 0.5):
        return None
    message = (
        "The weights are taken as precisions, but a row's variance is not inversely proportional "
        "to its weight, so the band's width is wrong. For survey weights set "
        "`weight_type: sampling`, and for counts of repeated rows `weight_type: frequency`."
    )
    remedy = {"weight_type": "sampling", "variance": None}
    return BandWarning(code="weights_not_precisions", message=message, remedy=remedy)
