"""The one place where options are read: each becomes a part, or a value that a part needs."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.data.points import Layout
from engine.data.rows import Cleaning
from engine.fits.density import Density
from engine.fits.interface import Problem
from engine.fits.regression import Regression
from engine.methods.adaptive import Adaptive
from engine.methods.calibrated import Calibrated
from engine.methods.comparison import Nominal, bias_corrected, undersmoothed
from engine.methods.interface import Method
from engine.methods.level import Level
from engine.methods.percentile import Percentile
from engine.methods.resampling import Resampling
from engine.methods.templates import Normal, SquareRoot, Template
from engine.noise.independent import Independent
from engine.options import BandOptions
from engine.request.defaults import is_percentile, with_defaults
from engine.request.pairings import at_rows, region_pairs
from engine.sample import Sample
from engine.smoothing.choice import Smoothing
from engine.smoothing.kernels import Kernel


@dataclass(frozen=True)
class Plan:
    cleaning: Cleaning
    problem: Problem
    method: Method
    layout: Layout
    settings: BandOptions  # with the defaults that do not depend on the data's values


def plan_for(sample: Sample, given: BandOptions) -> Plan:
    options = with_defaults(given, sample.covariates)
    assert options.grid_size is not None
    region = None if options.region is None else np.array(region_pairs(options.region, sample))
    at = None if options.at is None else np.array(at_rows(options.at, sample))
    layout = Layout(region, options.grid_size, at, sample.axis)
    return Plan(
        Cleaning(options.x_scale == "log", options.period),
        _problem(sample, options),
        _method(options),
        layout,
        options,
    )


def _problem(sample: Sample, options: BandOptions) -> Problem:
    smoothing = Smoothing(
        Kernel(options.kernel, sample.covariates),
        options.degree or 0,
        options.derivative,
        options.bandwidth,
        {"on": True, "off": False}.get(options.binning),
    )
    if options.kind == "density":
        low, high = options.support or (None, None)
        return Density(
            smoothing, (-np.inf if low is None else low, np.inf if high is None else high)
        )
    dependence = Independent(
        {"varying": True, "constant": False}.get(options.noise or "auto"),
        options.variance == "difference",
        options.standard_error == "asymptotic",
    )
    return Regression(smoothing, dependence)


def _method(options: BandOptions) -> Method:
    assert options.seed is not None
    level = Level(options.level, options.tails)
    wanted = {"bootstrap": True, "asymptotic": False}.get(options.calibration)
    resampling = Resampling(options.resamples, options.seed, is_percentile(options) or wanted)
    if options.method == "adaptive":
        return Adaptive(level, options.scope == "simultaneous", resampling)
    template: Template = (SquareRoot if options.interval == "square_root" else Normal)(
        level, resampling
    )
    if is_percentile(options):
        studentise = options.interval == "percentile_t"
        template = Percentile(level, resampling, options.inner_resamples, studentise)
    if options.method == "calibrated":
        return Calibrated(level, options.xi, template, resampling)
    reshape = bias_corrected if options.method == "bias_corrected" else undersmoothed
    return Nominal(level, template, partial(reshape, options.smoothing_factor or 1.0))
