"""A request in, a band out: the algorithm of Hall and Horowitz (2013), Section 2.3."""

import numpy as np

from engine.arrays import Progress
from engine.band import Band, BandWarning
from engine.data.points import choose_points
from engine.data.rows import Rows, clean_rows
from engine.defaults import is_percentile, with_defaults
from engine.errors import DataError
from engine.fitting import fit_rows
from engine.intervals.calibration import pointwise_critical, regional_critical
from engine.intervals.normal import nominal_critical
from engine.intervals.percentile import Percentile
from engine.intervals.templates import Normal, SquareRoot, Template
from engine.models.model import Model
from engine.options import BandOptions
from engine.pairings import check_request
from engine.progress import report, reporting_to
from engine.reporting import Outcome, assemble
from engine.sample import Sample

# Up to these many rows, `auto` uses every row as it is, and resamples.
MOST_ROWS_UNBINNED = 1_000
MOST_ROWS_ALWAYS_RESAMPLED = 2_000
# The Gaussian limit must be accurate at this share of the grid.
_ACCURATE_SHARE = 0.95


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
    shown = on_grid if points.at is None else fitted.model_at(rows.x_units.inward(points.at))
    if not on_grid.usable.any():
        raise DataError(
            "region_unsupported",
            "No point of the region has enough rows near it for a fit. Choose a region where "
            "the data are, or a larger bandwidth.",
        )
    options = _with_calibration(fitted.options, on_grid, rows, warnings)
    template = _template(options)

    critical, at_risk = nominal_critical(options.level, options.tails), np.zeros_like(shown.usable)
    if options.method == "calibrated" and not fitted.noiseless:
        # Steps 3 to 5: resample, and find the critical value that each point needs.
        needed = pointwise_critical(on_grid, template, options)
        # Step 6: take the one that is enough for all but a share xi of them.
        critical = regional_critical(needed, on_grid.informative, options)
        if shown is not on_grid:
            needed = pointwise_critical(shown, template, options)
        at_risk = shown.informative & (needed > critical)

    outcome = Outcome(shown, template, critical, at_risk)
    return assemble(sample, rows, fitted, points, outcome, options, warnings)


def _with_binning(options: BandOptions, rows: Rows) -> BandOptions:
    if options.binning != "auto":
        return options
    return options.model_copy(update={"binning": "on" if rows.n > MOST_ROWS_UNBINNED else "off"})


def _with_calibration(
    options: BandOptions, model: Model, rows: Rows, warnings: list[BandWarning]
) -> BandOptions:
    def limit_is_accurate() -> bool:
        accurate = model.gaussian_limit().accurate[model.informative]
        return bool(accurate.sum() >= _ACCURATE_SHARE * len(accurate))

    choice = options.calibration
    if is_percentile(options):
        choice = "bootstrap"
    elif options.method not in ("calibrated", "adaptive"):
        choice = "asymptotic"
    elif choice == "auto":
        large = rows.n > MOST_ROWS_ALWAYS_RESAMPLED
        choice = "asymptotic" if large and limit_is_accurate() else "bootstrap"
    elif choice == "asymptotic" and not limit_is_accurate():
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
