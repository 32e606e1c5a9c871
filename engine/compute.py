"""A request in, a band out: the algorithm of Hall and Horowitz (2013), Section 2.3."""

import numpy as np

from engine.adaptive.models import AdaptiveModel
from engine.base.arrays import Progress
from engine.base.progress import report, reporting_to
from engine.base.warning import BandWarning
from engine.data.points import choose_points
from engine.data.rows import Rows, clean_rows
from engine.errors import DataError
from engine.fitting import fit_rows
from engine.intervals.calibration import pointwise_critical, regional_critical
from engine.intervals.normal import nominal_critical, tail_of
from engine.intervals.percentile import Percentile
from engine.intervals.templates import Normal, SquareRoot, Template
from engine.models.model import Estimate, Model
from engine.options import BandOptions
from engine.reporting import Limits, assemble
from engine.request.defaults import is_percentile, with_defaults
from engine.request.pairings import check_request
from engine.result.band import Band
from engine.sample import Sample

# Up to these many rows, `auto` uses every row as it is, and resamples.
MOST_ROWS_UNBINNED = 1_000
MOST_ROWS_ALWAYS_RESAMPLED = 2_000

# glibc gives large freed blocks back to the system, and faulting them in again is a quarter of a
# small job's time. Once a block of nearly 32 MiB has been freed, it keeps those that are smaller.
np.empty((1 << 22) - 4096)


def compute_band(sample: Sample, options: BandOptions, progress: Progress | None = None) -> Band:
    """Raises OptionError for a request of the wrong shape, and DataError if the data fall short."""
    check_request(sample, options)
    # Unusable points are carried along as NaN, and leave as null.
    with reporting_to(progress), np.errstate(all="ignore"):
        band = _compute(sample, with_defaults(options, sample.covariates))
        report(1.0)
    return band


def _compute(sample: Sample, options: BandOptions) -> Band:
    warnings: list[BandWarning] = []
    rows = clean_rows(sample, warnings)

    # Steps 1 and 2: the estimate, the residuals, and their variance.
    fitted = fit_rows(rows, _with_binning(options, rows), warnings)
    points = choose_points(sample, rows, fitted.design, fitted.recipe.spread, options)
    on_grid = fitted.model_at(rows.x_units.inward(points.grid))
    if not on_grid.usable.any():
        raise DataError(
            "region_unsupported",
            "No point of the region has enough rows near it for a fit. Choose a region where "
            "the data are, or a larger bandwidth.",
        )
    shown = on_grid if points.at is None else fitted.model_at(rows.x_units.inward(points.at))
    options = _with_calibration(fitted.options, on_grid, rows, warnings)

    if fitted.noiseless:
        limits = Limits(
            shown.estimate, shown.estimate, nominal_critical(options.level, options.tails)
        )
    elif isinstance(on_grid, AdaptiveModel):
        assert isinstance(shown, AdaptiveModel)
        critical = on_grid.critical(options)
        limits = Limits(*shown.limits(critical, tail_of(critical)), critical)
    else:
        assert not isinstance(shown, AdaptiveModel)
        limits = _paper_limits(on_grid, shown, options)
    return assemble(sample, rows, fitted, points, shown, limits, options, warnings)


def _paper_limits(on_grid: Model, shown: Model, options: BandOptions) -> Limits:
    template = _template(options)
    critical, at_risk = nominal_critical(options.level, options.tails), None
    if options.method == "calibrated":
        # Steps 3 to 5: resample, refit, and find the critical value that each point needs.
        needed = pointwise_critical(on_grid, template, options)
        # Step 6: take the one that is enough for all but a share xi of the points.
        critical = regional_critical(needed, on_grid.informative, options)
        # Section 2.6: the points that needed more are the exceptional ones.
        if shown is not on_grid:
            needed = pointwise_critical(shown, template, options)
        at_risk = shown.informative & (needed > critical)
    lower, upper = shown.finish(*template.limits(shown, critical), tail_of(critical))
    return Limits(lower, upper, critical, at_risk, template.resolves(critical))


def _with_binning(options: BandOptions, rows: Rows) -> BandOptions:
    if options.binning != "auto":
        return options
    return options.model_copy(update={"binning": "on" if rows.n > MOST_ROWS_UNBINNED else "off"})


def _with_calibration(
    options: BandOptions, model: Estimate, rows: Rows, warnings: list[BandWarning]
) -> BandOptions:
    choice = options.calibration
    if is_percentile(options):
        choice = "bootstrap"
    elif options.method != "calibrated" and (options.method, options.kind) != (
        "adaptive",
        "regression",
    ):
        choice = "asymptotic"
    elif choice == "auto":
        large = rows.n > MOST_ROWS_ALWAYS_RESAMPLED
        choice = "asymptotic" if large and model.limit_is_accurate() else "bootstrap"
    elif choice == "asymptotic" and not model.limit_is_accurate():
        message = (
            "Some windows hold too few rows for the bootstrap's Gaussian limit, so the band "
            "may be a little too narrow. Set calibration to auto or bootstrap."
        )
        warnings.append(BandWarning(code="limit_inaccurate", message=message))
    return options.model_copy(update={"calibration": choice})


def _template(options: BandOptions) -> Template:
    assert options.seed is not None
    form = {"normal": Normal, "square_root": SquareRoot}.get(options.interval, Percentile)
    template: Template = form(options, options.seed)
    return template
