"""Which outcomes, kinds of dependence and columns go with which options."""

from collections.abc import Iterator

import numpy as np

from engine.base.arrays import Mask
from engine.data.transforms import TRANSFORMS
from engine.options import BandOptions
from engine.sample import Sample

Objections = Iterator[tuple[str, str]]

# For each scale of x: what is wrong with a value outside it, and what it takes.
_OUTSIDE_SCALE = {
    "log": (
        "is zero or less, and has no logarithm; drop the row, or move it to a small x",
        "above zero",
    ),
    "logit": (
        "is not strictly between 0 and 1, and has no log odds; drop the row, or move it inside",
        "between 0 and 1",
    ),
}


def outcome_of(sample: Sample, options: BandOptions) -> str:
    """`auto` takes 0 and 1 for yes and no, unless another option rules that out."""
    if options.outcome != "auto":
        return options.outcome
    if sample.trials is not None or sample.exposure is not None:
        return "count" if sample.trials is None else "binary"
    y = sample.y
    if y is None or options.quantile is not None or any(_against_a_model(sample, options, "")):
        return "continuous"
    # A few rows settle it for most data.
    yes_or_no = all(((part == 0) | (part == 1) | np.isnan(part)).all() for part in (y[:16], y))
    return "binary" if yes_or_no else "continuous"


def needs_independence(options: BandOptions, cause: str) -> Objections:
    """The options that rest on independent errors which are added to the curve."""
    if options.is_percentile:
        yield (
            "interval",
            f"{options.interval} resamples single rows, which fails with {cause}; use normal",
        )
    if options.kind == "regression" and options.standard_error == "asymptotic":
        yield "standard_error", f"the asymptotic formula does not hold with {cause}; leave it out"


def outcomes(sample: Sample, options: BandOptions) -> Objections:
    outcome = outcome_of(sample, options)
    for field, owner in (("trials", "binary"), ("exposure", "count")):
        if field in sample.columns and outcome != owner:
            yield field, f"goes with outcome {owner}, not with {outcome}"
    if options.quantile is not None and outcome != "continuous":
        yield "quantile", f"is of y as it stands, and does not go with outcome {outcome}"
    if options.quantile is not None or outcome != "continuous":
        cause = "a quantile" if outcome == "continuous" else f"outcome {outcome}"
        yield from _against_a_model(sample, options, cause)
    if (y := sample.y) is None or outcome == "continuous":
        return
    yield from _first(y < 0, "y", sample, f"is negative, which outcome {outcome} rules out")
    if (trials := sample.trials) is not None:
        yield from _first(trials < 0, "trials", sample, "is negative")
        yield from _first(y > trials, "y", sample, "is more successes than the row has trials")
        if not (y > 1).any() and (trials > 1).any():
            problem = "looks like a share; with trials, send the number of successes"
            yield from _first((y > 0) & (y < 1), "y", sample, problem)
    elif outcome == "binary":
        yield from _first(
            y > 1, "y", sample, "is above 1; for numbers of successes, send trials too"
        )
    if sample.exposure is not None:
        yield from _first(
            sample.exposure <= 0,
            "exposure",
            sample,
            "must be above zero; drop a row without exposure",
        )


def columns(sample: Sample, options: BandOptions) -> Objections:
    usual = "sampling" if options.kind == "density" else "precision"
    if options.weight_type not in (None, usual) and sample.weights is None:
        yield (
            "weights",
            f"weight_type {options.weight_type} describes this column, which is missing",
        )
    if options.baseline is not None and sample.compare is None:
        yield "baseline", "names a value of compare, which is missing"
    if sample.compare is not None and options.interval != "normal":
        yield "interval", "a difference takes its limits from both groups; leave interval at normal"
    if options.x_scale != "linear":
        if sample.axis != "number":
            yield "x_scale", "dates have no logarithm; use linear"
        low, high = TRANSFORMS[options.x_scale].domain
        problem, allowed = _OUTSIDE_SCALE[options.x_scale]
        outside = (sample.x.min(axis=1) <= low) | (sample.x.max(axis=1) >= high)
        yield from _first(outside, "x", sample, problem)
        places = {"region": options.region, "at": options.at, "breaks": options.breaks}
        for field, given in (places | {"reference": [options.reference]}).items():
            numbers = [each for each in given or () if not isinstance(each, str | None)]
            if not all(low < value < high for each in numbers for value in np.ravel(each)):
                yield field, f"must be {allowed}, as x is on a {options.x_scale} scale"


def _against_a_model(sample: Sample, options: BandOptions, cause: str) -> Objections:
    """A probability, a rate and a quantile each say how their own variance arises."""
    yield from needs_independence(options, cause)
    if sample.covariates > 1:
        yield (
            "x",
            f"{cause} takes one covariate; send the others in adjust to hold them level, or use "
            "outcome continuous for a surface",
        )
    if options.noise == "constant":
        yield "noise", f"the variance changes along x with {cause}; leave it out"
    if options.variance is not None:
        yield "variance", f"is for a mean with added noise, not for {cause}; leave it out"


def _first(wrong: Mask, field: str, sample: Sample, problem: str) -> Objections:
    if wrong.any():
        index, others = int(wrong.argmax()), np.count_nonzero(wrong) - 1
        value = sample.x[index].min() if field == "x" else sample.columns[field][index]
        more = f" (and {others:,} more)" if others else ""
        yield field, f"{value:g} in row {index + 1}, at index {index},{more} {problem}"
