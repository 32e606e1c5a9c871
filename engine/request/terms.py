"""`adjust`, `season` and `breaks`: what they go with, and the terms that they ask for."""

import numpy as np

from engine.base.choices import MAX_CONTROLS
from engine.options import BandOptions
from engine.request.pairings_of_parts import Objections, needs_independence
from engine.request.positions import positions
from engine.sample import Sample
from engine.terms.controls import shown
from engine.terms.curve import Breaks
from engine.terms.model import OtherTerms


def asked_terms(sample: Sample, options: BandOptions) -> list[str]:
    """The fields that ask for other terms."""
    given = {"adjust": sample.adjust, "season": options.season, "breaks": options.breaks}
    return [field for field, value in given.items() if value]


def other_terms(sample: Sample, options: BandOptions) -> OtherTerms | None:
    if not asked_terms(sample, options):
        return None
    categorical = are_categorical(sample, options)
    return OtherTerms(categorical, options.season or (), _breaks(sample, options))


def are_categorical(sample: Sample, options: BandOptions) -> dict[str, bool]:
    """For each column of `adjust`, whether it is a factor: by its values, or by the options."""
    codes = options.categorical or ()
    return {name: each.categorical or name in codes for name, each in sample.adjust.items()}


def terms(sample: Sample, options: BandOptions) -> Objections:
    for name in options.categorical or ():
        if name not in sample.adjust:
            yield "categorical", f"names {shown(name)}, which is not a column of adjust"
    if len(sample.adjust) > MAX_CONTROLS:
        yield "adjust", f"has {len(sample.adjust)} columns, and takes {MAX_CONTROLS} at most"
    for field in asked_terms(sample, options):
        if options.kind == "density":
            yield field, "applies to a regression, not to a density; leave it out"
        if sample.covariates > 1:
            yield field, "goes with one covariate; send the others in adjust"
        if options.period is not None and field != "adjust":
            yield field, "needs an x that runs on, but period wraps it round; leave one of them out"
        yield from needs_independence(options, field)
    cycles = options.season or []
    if len(set(cycles)) < len(cycles):
        yield "season", "names a cycle twice"
    if sample.axis == "number" and any(isinstance(cycle, str) for cycle in cycles):
        yield "season", "day, week and year need dates as x; give the cycle's length in x's unit"
    if options.breaks and not np.isnan(sample.x).all():
        breaks = _breaks(sample, options)
        if not np.diff(breaks.places).all():
            yield "breaks", "names a place twice"
        for place, text in zip(breaks.places, breaks.texts, strict=True):
            if not np.nanmin(sample.x) < place <= np.nanmax(sample.x):
                yield "breaks", f"{text} lies outside the data; a break needs rows on both sides"


def _breaks(sample: Sample, options: BandOptions) -> Breaks:
    given = options.breaks or []
    places = np.array(positions("breaks", given, sample))
    texts = [each if isinstance(each, str) else f"{each:.10g}" for each in given]
    return Breaks(np.sort(places), [texts[index] for index in np.argsort(places)])
