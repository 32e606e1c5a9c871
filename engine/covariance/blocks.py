"""A series whose time is not x, by the method of batch means.

Blocks of consecutive times are nearly independent, and serve as the clusters of a sandwich. That
is a spectral estimate with Fejer's window, sinc^2, so it is scaled by the fitted long-run variance
over the fitted spectrum's mean under that window.
"""

from collections.abc import Sequence

import numpy as np

from engine.base.arrays import Floats
from engine.base.autocorrelation import lag_one_autocorrelation
from engine.base.tables import Codes
from engine.covariance.series import cosine_squares
from engine.covariance.spectrum import (
    EVIDENCE,
    FEWEST_TIMES,
    FEWEST_TO_TEST,
    check_times,
    fit_spectrum,
)
from engine.covariance.units import Units
from engine.data.rows import Rows

# A block is this many times as long as the noise persists, unless that leaves too few.
_PERSISTENCES, _FEWEST_BLOCKS = 5.0, 10
# Under ten times show so little of their persistence that no more than this is believed.
_MOST_AUTOCORRELATION = 0.6


def time_blocks(times: Floats, measures: Floats, certain: bool) -> Units | None:
    """Blocks long enough for each of the (count, n) measures, which have no trend.

    None if the rows need not be a series, and show no sign of being one.
    """
    distinct, moment = np.unique(times, return_inverse=True)
    count = len(distinct)
    if certain:
        check_times(count)
    elif count < FEWEST_TO_TEST:
        return None
    spectra = []
    for values in measures:
        sums = np.bincount(moment, values - values.mean()) / np.sqrt(np.bincount(moment))
        squares = cosine_squares(sums)
        squares[0] = np.nan
        spectra.append(fit_spectrum(squares, None))
    # Rows of one time may share an error, even if that is new at each time.
    together = sums.var() > measures[-1].var() * (1 + 4 / np.sqrt(count))
    if not (certain or together or any(spectrum.shows_memory(EVIDENCE) for spectrum in spectra)):
        return None
    spectrum = max(spectra, key=lambda each: each.long_run / each.marginal)
    persistence = spectrum.long_run / spectrum.marginal
    blocks = int(np.clip(count / (_PERSISTENCES * persistence), _FEWEST_BLOCKS, count))
    # What the sum over blocks misses, at their borders, is known from the spectrum.
    waves = np.arange(min(count, 40 * blocks))
    passed = np.sinc(waves / (2 * blocks)) ** 2
    seen = np.average(spectrum.typical[spectrum.band_of(waves)], weights=passed)
    return Units(
        moment * blocks // count, "serial", None, max(float(spectrum.long_run / seen), 1.0)
    )


def pooled_blocks(times: Sequence[Floats], residuals: Sequence[Floats]) -> list[Units]:
    """The same blocks for every group. A few times are a block each."""
    together = np.concatenate(times)
    moments = Codes.of(together)
    values = np.concatenate(residuals)
    blocks = time_blocks(together, values[None], True) if moments.count >= FEWEST_TIMES else None
    if blocks is None:
        inflation = _long_run_ratio(moments.totals(values) / moments.totals())
        blocks = Units(moments.of_row, "serial", None, inflation)
    parts = np.split(blocks.codes, np.cumsum([len(each) for each in times[:-1]], dtype=np.intp))
    return [Units(codes, "serial", "time", blocks.inflation) for codes in parts]


def _long_run_ratio(values: Floats) -> float:
    """Of a series too short for a spectrum, as of an AR(1): (1 + r) / (1 - r). The autocorrelation
    of T values falls short by about (1 + 3 r) / T, which is put back."""
    values = values - values.mean()
    observed = lag_one_autocorrelation(values)
    root = np.clip(observed + (1 + 3 * observed) / len(values), 0.0, _MOST_AUTOCORRELATION)
    return float((1 + root) / (1 - root))


def sample_blocks(certain: bool, rows: Rows) -> Units | None:
    """For a density: the values may persist, or only how far out they lie."""
    ranks = np.array([np.searchsorted(np.sort(x), x) / rows.n - 0.5 for x in rows.x.T])
    return time_blocks(rows.columns["time"], np.vstack([np.abs(ranks), ranks]), certain)
