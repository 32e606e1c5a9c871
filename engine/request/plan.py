"""The one place where options are read: each becomes a part, or a value that a part needs."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.bootstrap.double import DoubleBootstrap
from engine.bootstrap.resampling import Resampling
from engine.covariance.cluster_weights import evened
from engine.data.points import Layout
from engine.data.rows import Cleaning
from engine.data.transforms import TRANSFORMS
from engine.families.gaussian import Gaussian
from engine.families.glm import Glm
from engine.families.interface import Family
from engine.families.links import LOG, LOGIT
from engine.families.quantile import Quantile
from engine.inference.adaptive import Adaptive
from engine.inference.calibrated import Calibrated
from engine.inference.comparison import Nominal, bias_corrected, undersmoothed
from engine.inference.curves import Reporting
from engine.inference.interface import Method
from engine.inference.level import Level
from engine.inference.percentile import Percentile
from engine.inference.questions import Questions
from engine.inference.templates import Normal, SquareRoot, Template
from engine.models.density import Density
from engine.models.groups import Agreed, Grouping
from engine.models.interface import Model
from engine.models.regression import Regression
from engine.options import BandOptions
from engine.request.defaults import is_modelled, with_defaults
from engine.request.dependence import density_units, dependence_for
from engine.request.frequencies import needs_every_row
from engine.request.positions import at_rows, region_pairs
from engine.request.questions import questions_for, reporting_for
from engine.request.terms import other_terms
from engine.sample import Sample
from engine.smoothers.choice import Smoothing
from engine.smoothers.kernels import Kernel


@dataclass(frozen=True)
class Plan:
    cleaning: Cleaning
    model: Model
    method: Method
    layout: Layout
    reporting: Reporting
    questions: Questions
    settings: BandOptions  # with the defaults that do not depend on the data's values


def plan_for(sample: Sample, given: BandOptions) -> Plan:
    options = with_defaults(given, sample)
    assert options.grid_size is not None
    region = None if options.region is None else np.array(region_pairs(options.region, sample))
    at = None if options.at is None else np.array(at_rows(options.at, sample))
    layout = Layout(region, options.grid_size, at, sample.axis)

    def model(settled: dict[str, object]) -> Model:
        return _model(sample, options.model_copy(update=settled))

    return Plan(
        Cleaning(
            TRANSFORMS[options.x_scale],
            options.period,
            sampled=options.weight_type == "sampling",
            counted=options.weight_type == "frequency",
            every_row=bool(needs_every_row(sample, options)),
        ),
        Agreed(model),
        _method(options, compared=sample.compare is not None),
        layout,
        reporting_for(sample, options),
        questions_for(options),
        options,
    )


def _model(sample: Sample, options: BandOptions) -> Model:
    smoothing = Smoothing(
        Kernel(options.kernel, sample.covariates),
        options.degree or 0,
        options.derivative,
        options.bandwidth,
        {"on": True, "off": False}.get(options.binning),
    )
    grouping = Grouping(sample.compare_names, options.baseline)
    if options.kind == "density":
        low, high = options.support or (None, None)
        support = (-np.inf if low is None else low, np.inf if high is None else high)
        return Density(smoothing, support, density_units(sample, options), grouping)
    weighing = (
        evened if options.dependence != "independent" and sample.cluster is not None else None
    )
    return Regression(
        smoothing,
        _family(options),
        dependence_for(sample, options),
        grouping,
        weighing,
        other_terms(sample, options),
    )


def _family(options: BandOptions) -> Family:
    if options.quantile is not None:
        return partial(Quantile, options.quantile)
    link = {"binary": LOGIT, "count": LOG}.get(options.outcome)
    return partial(Glm, link) if link else Gaussian


def _method(options: BandOptions, compared: bool) -> Method:
    assert options.seed is not None
    level = Level(options.level, options.tails)
    # Differences take the Gaussian limit. So do their groups, or no one setting would repeat both.
    usual = False if compared else None
    wanted = {"bootstrap": True, "asymptotic": False}.get(options.calibration, usual)
    resampling = Resampling(options.resamples, options.seed, options.is_percentile or wanted)
    if options.method == "adaptive":
        return Adaptive(level, options.scope == "simultaneous", resampling, is_modelled(options))
    template: Template = (SquareRoot if options.interval == "square_root" else Normal)(
        level, resampling
    )
    if options.is_percentile:
        studentise = options.interval == "percentile_t"
        inner = options.inner_resamples
        double = DoubleBootstrap(resampling, inner) if inner else None
        template = Percentile(level, resampling, double, studentise)
    if options.method == "calibrated":
        return Calibrated(level, options.xi, template, resampling)
    reshape = bias_corrected if options.method == "bias_corrected" else undersmoothed
    return Nominal(level, template, partial(reshape, options.smoothing_factor or 1.0))
