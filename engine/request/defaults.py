"""The defaults that depend on other options, or on the number of covariates."""

import secrets
from dataclasses import dataclass
from math import inf

from engine.bootstrap.interface import FEW_ROWS
from engine.options import MAX_SEED, BandOptions
from engine.request.pairings_of_parts import outcome_of
from engine.sample import Sample

GRID_SIZES = {1: 201, 2: 31, 3: 11}
# The middle of the values that did best in the paper's Tables 1 to 3.
SMOOTHING_FACTORS = {"undersmooth": 0.7, "bias_corrected": 0.5}
# With fewer resamples, in all or beyond the level, the draws themselves move the limits. A seed
# then has to give the same draws as it always did.
_STEADY_RESAMPLES, _STEADY_TAIL = 500, 25


@dataclass(frozen=True)
class Sizes:
    """The counts that decide what a request costs."""

    grid_size: int
    grid_points: int
    reported_points: int
    degree: int
    inner_resamples: int  # zero without a double bootstrap


def sizes(options: BandOptions, covariates: int) -> Sizes:
    grid_size = options.grid_size or GRID_SIZES[covariates]
    double = options.method == "calibrated" and options.is_percentile
    return Sizes(
        grid_size=grid_size,
        grid_points=grid_size**covariates,
        reported_points=len(options.at) if options.at else grid_size**covariates,
        degree=options.derivative + 1 if options.degree is None else options.degree,
        inner_resamples=(options.inner_resamples or (399 if covariates == 1 else 199)) * double,
    )


def is_modelled(options: BandOptions) -> bool:
    """Whether the outcome, once resolved, is other than a mean with added noise."""
    return options.outcome != "continuous" or options.quantile is not None


def drawn_by_row(options: BandOptions) -> float:
    """Up to how many rows resamples are drawn row by row, even if the rows are binned."""
    if options.resamples < _STEADY_RESAMPLES:
        return inf
    far_tail = options.is_percentile or (1 - options.level) * options.resamples < _STEADY_TAIL
    return FEW_ROWS if far_tail else 0


def with_seed(options: BandOptions) -> BandOptions:
    """The options with a seed drawn if there was none. Store these, so that a rerun repeats."""
    if options.seed is not None:
        return options
    return options.model_copy(update={"seed": secrets.randbelow(MAX_SEED + 1)})


def with_defaults(options: BandOptions, sample: Sample) -> BandOptions:
    """The options with every default filled in that needs no fit."""
    options = options.model_copy(update={"outcome": outcome_of(sample, options)})
    covariates = sample.covariates
    counts, usual = (
        sizes(options, covariates),
        "sampling" if options.kind == "density" else "precision",
    )
    filled: dict[str, object] = {
        "grid_size": counts.grid_size,
        "inner_resamples": counts.inner_resamples or None,
        "smoothing_factor": options.smoothing_factor or SMOOTHING_FACTORS.get(options.method),
        "standard_error": options.standard_error or "asymptotic",
        "noise": None,
        "weight_type": options.weight_type or usual,
    }
    if options.kind == "regression":
        filled["standard_error"] = options.standard_error or "exact"
        if covariates > 1:
            filled["variance"] = "residual"
        filled["noise"] = "varying" if is_modelled(options) else options.noise or "auto"
        filled["degree"] = counts.degree
    return with_seed(options).model_copy(update=filled)
