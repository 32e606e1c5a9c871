"""From a fit, its bands and its answers to the result that the caller gets."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine import ENGINE_VERSION
from engine.base.warning import BandWarning
from engine.data.points import Points
from engine.data.rows import Rows
from engine.diagnostics.points import about_negative_limit, about_points, about_thin_differences
from engine.errors import DataError
from engine.inference.curves import Bands, Reporting
from engine.inference.level import Level
from engine.inference.questions import Answers
from engine.models.interface import Fit
from engine.options import BandOptions
from engine.result.answers import answer_fields, missed_crossings
from engine.result.band import Band, GroupDifference
from engine.result.curves import CurveWriter
from engine.result.guarantee import guarantee
from engine.result.terms import term_fields


def assemble(
    fit: Fit,
    points: Points,
    bands: Bands,
    answers: Answers,
    reporting: Reporting,
    asked: BandOptions,
    warnings: list[BandWarning],
) -> Band:
    rows, critical = fit.footprint.rows, bands.main[0].limits.critical
    if any(drawn.curve.shown.usable.any() and not drawn.usable.any() for drawn in bands.main):
        raise DataError(
            "numbers_out_of_range",
            "The band's values are too large or too small for floating point. Rescale x or y.",
        )
    settings = _settings(fit, points, bands, asked)
    is_grid = rows.covariates > 1 and points.at is None
    usable = np.any([drawn.usable for drawn in bands.main], axis=0)
    of_limits = {each.code: each for drawn in bands.main for each in drawn.limits.warnings}
    curves = CurveWriter(points, reporting, asked).fields(bands)
    return Band.model_construct(
        x=points.written(points.grid if points.at is None else points.at),
        **curves,
        **term_fields(fit, points, settings, reporting.against),
        **answer_fields(answers, bands, points, rows.given_x[:, 0], settings),
        grid_shape=[asked.grid_size or 0] * rows.covariates if is_grid else None,
        bandwidth=(fit.footprint.bandwidth * rows.x_units.scale).tolist(),
        calibrated_alpha=Level(asked.level, asked.tails).alpha_of(critical),
        critical_value=critical,
        n_used=rows.tally.total,
        n_dropped=rows.dropped,
        guarantee=guarantee(settings, fit),
        settings=settings,
        warnings=[
            # Its advice is to send `at`.
            *(each for each in warnings if not (each.code == "few_distinct_x" and asked.at)),
            *about_points(fit.footprint, points, usable, asked.region is None),
            *of_limits.values(),
            *_negative_limit(fit, bands, asked),
            *_thin_differences(rows, curves.get("differences") or (), settings),
            *missed_crossings(answers, bands, points, asked.crosses),
        ],
        engine_version=ENGINE_VERSION,
    )


def _settings(fit: Fit, points: Points, bands: Bands, asked: BandOptions) -> BandOptions:
    """The options as the data have settled them."""
    one_covariate = fit.footprint.rows.covariates == 1
    region = points.written(points.region.T) if one_covariate else points.region.tolist()
    resampled = any(drawn.limits.resampled for drawn in bands.main)
    settled: dict[str, object] = {
        # Sent again, a region would ask for an even grid, and not one that keeps to islands.
        "region": asked.region or (region if points.islands is None else None),
        "calibration": "bootstrap" if resampled or asked.is_percentile else "asymptotic",
    }
    settled |= {
        k: value for k, value in fit.settings.items() if getattr(asked, k) in (None, "auto")
    }
    return asked.model_copy(update=settled)


def _negative_limit(fit: Fit, bands: Bands, asked: BandOptions) -> Iterator[BandWarning]:
    """Only of a plain mean, and only where another outcome would be accepted."""
    rows, (drawn, *_) = fit.footprint.rows, bands.main
    of_mean = asked.kind == "regression" and asked.quantile is None and not asked.derivative
    plain = asked.reference is None and not (bands.differences or fit.noiseless)
    could_model = rows.covariates == 1 and not asked.is_percentile
    if of_mean and plain and could_model and asked.tails != "upper":
        usual = {"noise": "auto", "variance": None, "standard_error": "exact"}
        resets = {name: value for name, value in usual.items() if getattr(asked, name) != value}
        yield from about_negative_limit(rows, drawn.shown.lower[drawn.usable], resets)


def _thin_differences(
    rows: Rows, differences: Sequence[GroupDifference], settings: BandOptions
) -> Iterator[BandWarning]:
    if settings.noise == "varying" and settings.outcome == "continuous" and not rows.period:
        found = [[run.low, run.high] for each in differences for run in each.nonzero or ()]
        if found and rows.x_units.axis == "number":
            yield from about_thin_differences(rows, np.array(found))
