"""`reference`, `contrast`, `tests`, `find` and `crosses`: what they go with, and their parts."""

import numpy as np

from engine.inference.contrasts import Against
from engine.inference.curves import Reporting
from engine.inference.extremes import Extremes
from engine.inference.questions import Questions
from engine.options import BandOptions
from engine.request.pairings_of_parts import Objections
from engine.request.positions import positions
from engine.sample import Sample


def reporting_for(sample: Sample, options: BandOptions) -> Reporting:
    return Reporting(options.derivative, _reference(sample, options), _against(options))


def questions_for(options: BandOptions) -> Questions:
    return Questions(
        options.tests or (),
        options.find or (),
        options.crosses,
        _against(options),
        Extremes(options.level, on_y_scale=options.kind == "density" or options.derivative > 0),
        bias_in_error=options.method == "adaptive",
    )


def questions(sample: Sample, options: BandOptions) -> Objections:
    given = {
        "reference": options.reference,
        "tests": options.tests,
        "find": options.find,
        "crosses": options.crosses,
    }
    for field in (field for field, value in given.items() if value is not None):
        if sample.covariates > 1:
            yield field, "goes with one covariate; send the others in adjust"
        if field in ("reference", "tests") and options.kind == "density":
            yield field, "applies to a regression, not to a density; leave it out"
        if field in ("find", "crosses") and options.tails in ("lower", "upper"):
            yield field, "needs a band with both limits; leave tails at equal"
        if field != "tests" and options.is_percentile:
            yield field, f"takes normal limits, not {options.interval}; leave interval at normal"
    for field, names in (("tests", options.tests), ("find", options.find)):
        if names and len(set(names)) < len(names):
            yield field, "names one of them twice"
    yield from _contrasts(sample, options)
    yield from _tests(sample, options)


def _contrasts(sample: Sample, options: BandOptions) -> Objections:
    reference = _reference(sample, options)
    bounded = options.period is None and not np.isnan(sample.x).all()
    if (
        reference is not None
        and bounded
        and not np.nanmin(sample.x) <= reference <= np.nanmax(sample.x)
    ):
        yield "reference", "lies outside the data; choose an x within their range"
    if reference is not None and options.standard_error == "asymptotic":
        yield "standard_error", "the asymptotic formula does not hold with reference; leave it out"
    if options.contrast != "ratio":
        return
    against = sample.compare is not None or reference is not None
    if not (against or options.breaks):
        yield "contrast", "ratio needs something to divide by: send compare, reference or breaks"
    if options.derivative:
        yield "contrast", "a derivative may be zero or negative, so it has no ratio; use difference"
    if against and options.crosses is not None and options.crosses <= 0:
        yield "crosses", "must be above zero, as the curve is a ratio"


def _tests(sample: Sample, options: BandOptions) -> Objections:
    shapes = options.tests or []
    if shapes and options.derivative:
        yield (
            "tests",
            "are of the curve itself, so leave derivative out: a slope of zero is flat, and a "
            "constant one is linear",
        )
    if "equal" in shapes and sample.compare is None:
        yield "tests", "equal says that groups share one curve, and needs compare"
    if "identity" in shapes:
        if sample.compare is not None or options.reference is not None:
            yield "tests", "identity is of one curve, and does not go with compare or reference"
        if sample.axis != "number":
            yield "tests", "identity says that y equals x, which dates cannot"
    if options.period is not None:
        for shape in (shape for shape in shapes if shape not in ("flat", "equal")):
            yield (
                "tests",
                f"a curve that wraps round cannot be {shape} unless it is flat; test flat",
            )


def _reference(sample: Sample, options: BandOptions) -> float | None:
    given = options.reference
    return None if given is None else positions("reference", [given], sample)[0]


def _against(options: BandOptions) -> Against:
    return Against(options.contrast == "ratio", positive=options.outcome in ("binary", "count"))
