"""Which options go together, and with which shape of data."""

import numpy as np

from engine.data.rows import every_column
from engine.errors import OptionError
from engine.options import BandOptions
from engine.request.defaults import sizes
from engine.request.dependence import dependence
from engine.request.frequencies import frequencies
from engine.request.pairings_of_parts import Objections, columns, outcomes
from engine.request.positions import at_rows, region_pairs
from engine.request.prediction import predictions
from engine.request.questions import questions
from engine.request.terms import terms
from engine.sample import Sample

# Over two centuries. A day given in seconds is more, and is the likely slip.
_LONGEST_PERIOD_IN_DAYS = 80_000


def check_request(sample: Sample, options: BandOptions) -> None:
    """Raise OptionError, naming a field, if the request has the wrong shape."""
    by_kind = _density if options.kind == "density" else _regression
    of_parts = columns, frequencies, outcomes, dependence, terms, questions, predictions
    for rules in (_data, by_kind, _method, _period, _positions, *of_parts):
        for field, message in rules(sample, options):
            raise OptionError(field, message)


def _data(sample: Sample, options: BandOptions) -> Objections:
    most = 2 if options.kind == "density" else 3
    if not 1 <= sample.covariates <= most:
        yield "x", f"a {options.kind} takes 1 to {most} covariates, not {sample.covariates}"
    if sample.axis != "number" and sample.covariates > 1:
        yield "x", "dates work as the only covariate; turn them into numbers to use several"
    for field, values in {"x": sample.x, **every_column(sample)}.items():
        if len(values) != sample.rows:
            yield field, f"has {len(values)} values but x has {sample.rows}; they must be equal"
        if np.isinf(values).any():
            yield field, "holds an infinite value; use null for a missing one"
    if sample.weights is not None and (sample.weights < 0).any():
        yield "weights", "must not be negative"


def _regression(sample: Sample, options: BandOptions) -> Objections:
    if sample.y is None:
        yield "y", "a regression needs y; for the density of x, set kind to density"
    if options.support is not None:
        yield "support", "bounds a density; use region to limit a regression"
    if options.interval == "square_root":
        yield "interval", "square_root steadies a density's variance; it is not for regressions"
    if sample.covariates > 1 and options.variance == "difference":
        yield "variance", "difference needs rows in order along one covariate; use residual"
    if sample.covariates > 1 and options.derivative:
        yield "derivative", "is available for one covariate only"
    if sizes(options, sample.covariates).degree < options.derivative:
        yield "degree", f"must be at least the derivative, {options.derivative}"
    if options.derivative and options.bandwidth == "cv":
        yield "bandwidth", "cv scores the curve, not its derivative; use plugin or a number"


def _density(sample: Sample, options: BandOptions) -> Objections:
    for field, given in (
        ("y", sample.y is not None),
        ("noise", options.noise not in ("auto", None)),
        ("variance", options.variance is not None),
        ("degree", options.degree is not None),
        ("derivative", options.derivative != 0),
        ("outcome", options.outcome not in ("auto", "continuous")),
        ("quantile", options.quantile is not None),
        ("trials", sample.trials is not None),
        ("exposure", sample.exposure is not None),
    ):
        if given:
            yield field, "applies to a regression, not to a density; leave it out"
    if options.weight_type == "precision":
        yield "weight_type", "a density's weights are sampling or frequency, not precision"
    if options.standard_error == "exact":
        yield "standard_error", "a density's comes from the asymptotic formula; leave it out"
    if options.support is not None:
        if sample.covariates > 1 or sample.axis != "number":
            yield "support", "bounds a density of one covariate that holds numbers"
        low, high = options.support
        if low is not None and high is not None and low >= high:
            yield "support", "low must be less than high"


def _method(sample: Sample, options: BandOptions) -> Objections:
    method = options.method
    if options.smoothing_factor is not None and method not in ("undersmooth", "bias_corrected"):
        yield "smoothing_factor", f"is for undersmooth and bias_corrected, not for {method}"
    if method == "bias_corrected" and options.smoothing_factor == 1:
        yield "smoothing_factor", "must be below 1: bias_corrected compares two bandwidths"
    if options.scope == "simultaneous" and method != "adaptive":
        yield "scope", f"simultaneous needs method adaptive: {method} does not hold at peaks"
    if options.is_percentile and options.calibration == "asymptotic":
        yield "calibration", f"asymptotic draws no resamples, which {options.interval} needs"
    if options.inner_resamples and not options.is_percentile:
        yield "inner_resamples", "is for the double bootstrap: interval percentile or percentile_t"
    if method != "adaptive":
        return
    if sample.covariates > 1:
        yield "method", "adaptive takes one covariate; use calibrated"
    if options.interval != "normal":
        yield "interval", "adaptive sets its own limits; leave interval at normal"
    if options.degree not in (None, options.derivative + 1):
        yield "degree", "adaptive chooses its own degree; leave degree out"
    if options.kind == "density" and options.calibration == "bootstrap":
        yield "calibration", "an adaptive density draws no resamples; use auto or asymptotic"
    if options.kind == "regression" and options.standard_error == "asymptotic":
        yield "standard_error", "adaptive has no single bandwidth for the asymptotic formula"


def _period(sample: Sample, options: BandOptions) -> Objections:
    if options.period is None:
        return
    if sample.covariates > 1:
        yield "period", f"wraps one covariate, and x has {sample.covariates}"
    if options.support is not None:
        yield "support", "a density with a period has no ends to bound; leave one of the two out"
    if options.x_scale != "linear":
        yield (
            "period",
            f"an x on a {options.x_scale} scale does not wrap round; leave out period or x_scale",
        )
    if sample.axis != "number" and options.period > _LONGEST_PERIOD_IN_DAYS:
        yield "period", "is in days when x holds dates: 1 for a day, 7 for a week"


def _positions(sample: Sample, options: BandOptions) -> Objections:
    count = sample.covariates
    if isinstance(options.bandwidth, list) and len(options.bandwidth) != count:
        yield "bandwidth", f"needs one number per covariate, and x has {count}"
    if options.region is not None:
        pairs = region_pairs(options.region, sample)
        if len(pairs) != count:
            yield "region", f"needs one [low, high] pair per covariate, and x has {count}"
        if any(low >= high for low, high in pairs):
            yield "region", "low must be less than high"
    if options.at is not None and any(len(row) != count for row in at_rows(options.at, sample)):
        yield "at", f"each point needs one value per covariate, and x has {count}"
