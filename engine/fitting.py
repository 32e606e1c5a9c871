"""Step 1: from a request to a fit, with its bandwidth, ready to be evaluated at any points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import comb

import numpy as np

from engine import diagnostics
from engine.adaptive.models import AdaptiveDensity, AdaptiveModel, AdaptiveRegression, fit_ladder
from engine.bandwidth.density import density_bandwidth
from engine.bandwidth.regression import regression_bandwidth
from engine.base.arrays import Floats
from engine.base.warning import BandWarning
from engine.data.design import Design, survey
from engine.data.rows import Rows
from engine.errors import DataError
from engine.models.density import DensityFit, DensityModel
from engine.models.model import Model
from engine.models.regression import RegressionModel
from engine.models.regression_fit import RegressionFit
from engine.options import BandOptions
from engine.smoothing.kernel_density import UNBOUNDED, Bounds
from engine.smoothing.kernels import Kernel
from engine.smoothing.local_polynomial import LocalPolynomial

# A given bandwidth may be this many times smaller or larger than the spread of x.
_BANDWIDTH_RANGE = 1e9


@dataclass(frozen=True)
class Fitted:
    """`options` has `noise` resolved. `model_at` takes points in working units."""

    options: BandOptions
    design: Design
    recipe: LocalPolynomial
    model_at: Callable[[Floats], Model | AdaptiveModel]
    noiseless: bool = False


def fit_rows(rows: Rows, options: BandOptions, warnings: list[BandWarning]) -> Fitted:
    design = survey(rows, options.degree or 0)
    warnings.extend(diagnostics.about_rows(rows, design, options))
    fit = _fit_density if options.kind == "density" else _fit_regression
    return fit(rows, design, Kernel(options.kernel, rows.covariates), options, warnings)


def _fit_regression(
    rows: Rows, design: Design, kernel: Kernel, options: BandOptions, warnings: list[BandWarning]
) -> Fitted:
    degree = options.degree or 0
    terms = comb(degree + rows.covariates, degree)
    if rows.n < 2 * terms + 2:
        raise DataError(
            "too_few_rows",
            f"A local polynomial with {terms} terms needs at least {2 * terms + 2} rows, and "
            f"there are {rows.n}. Lower the degree.",
        )
    noiseless = diagnostics.is_polynomial(rows, design, degree)
    if not isinstance(options.bandwidth, str):
        bandwidth = _given_bandwidth(options.bandwidth, rows, design)
    elif noiseless:
        bandwidth = np.maximum(design.extent / 4, design.floor) / kernel.spread
    else:
        bandwidth = regression_bandwidth(
            options.bandwidth, rows, design, kernel, degree, options.derivative, warnings
        )
    recipe = _recipe(kernel, bandwidth, degree, options)
    if noiseless:
        options = options.model_copy(update={"noise": "constant"})

    model_at: Callable[[Floats], Model | AdaptiveModel]
    if options.method == "adaptive" and not noiseless:
        fit, ladder = fit_ladder(rows, design, recipe, options)
        model_at = partial(AdaptiveRegression, fit, ladder)
    else:
        fit = RegressionFit(rows, design, recipe, options)
        model_at = partial(
            RegressionModel, fit, asymptotic_error=options.standard_error == "asymptotic"
        )
    noiseless = noiseless or not fit.squares.variance(rows.y) > 0
    warnings.extend([diagnostics.NO_NOISE] if noiseless else diagnostics.about_residuals(fit))
    options = options.model_copy(update={"noise": "varying" if fit.varying else "constant"})
    return Fitted(options, design, recipe, model_at, noiseless)


def _fit_density(
    rows: Rows, design: Design, kernel: Kernel, options: BandOptions, warnings: list[BandWarning]
) -> Fitted:
    support = _support(options, rows)
    if isinstance(options.bandwidth, str):
        bandwidth = density_bandwidth(options.bandwidth, rows, design, kernel, warnings)
    else:
        bandwidth = _given_bandwidth(options.bandwidth, rows, design)
    recipe = _recipe(kernel, bandwidth, 0, options)
    fit = DensityFit(rows, recipe, support, options.binning == "on")
    model = AdaptiveDensity if options.method == "adaptive" else DensityModel
    return Fitted(options, design, recipe, partial(model, fit))


def _recipe(
    kernel: Kernel, bandwidth: Floats, degree: int, options: BandOptions
) -> LocalPolynomial:
    """The smoother of each method. The paper's competitors (Section 3.1) differ only here."""
    factor, terms = options.smoothing_factor, ((1.0, 1.0),)
    if factor is None:
        return LocalPolynomial(kernel, bandwidth, degree, options.derivative, terms)
    if options.method == "undersmooth":
        return LocalPolynomial(kernel, bandwidth * factor, degree, options.derivative, terms)
    # Schucany and Sommers's jackknife: bias grows as this even power of the bandwidth, so the
    # fits at h and at h / lambda can be combined to cancel it.
    ratio = factor ** (2 * ((degree - options.derivative) // 2 + 1))
    pair = ((1.0, 1 / (1 - ratio)), (1 / factor, -ratio / (1 - ratio)))
    return LocalPolynomial(kernel, bandwidth, degree, options.derivative, pair)


def _given_bandwidth(given: float | list[float], rows: Rows, design: Design) -> Floats:
    bandwidth = np.array(given) / rows.x_units.scale
    for code, wrong, word in (
        ("bandwidth_too_small", bandwidth * _BANDWIDTH_RANGE < design.extent, "smaller"),
        ("bandwidth_too_large", bandwidth > _BANDWIDTH_RANGE * design.extent, "larger"),
    ):
        if wrong.any():
            message = f"The bandwidth is a billion times {word} than the range of x. Check it."
            raise DataError(code, message)
    return np.asarray(bandwidth)


def _support(options: BandOptions, rows: Rows) -> Bounds:
    if options.support is None:
        return UNBOUNDED
    low, high = (
        open_end if bound is None else bound
        for bound, open_end in zip(options.support, UNBOUNDED, strict=True)
    )
    if outside := np.count_nonzero((rows.given_x < low) | (rows.given_x > high)):
        raise DataError(
            "outside_support",
            f"{outside} of {rows.n} values lie outside the support. Widen it, or remove them.",
        )
    low, high = rows.x_units.inward(np.array([low, high]))
    return float(low), float(high)
