"""One true sentence on what a band promises."""

from engine.options import BandOptions


def guarantee(options: BandOptions) -> str:
    level = f"{100 * options.level:.10g}%"
    subject = (
        "density"
        if options.kind == "density"
        else ("curve", "slope", "curvature")[options.derivative]
    )
    place = {"lower": "above the limit", "upper": "below the limit"}.get(
        options.tails, "in the band"
    )
    given = "independent rows" if options.kind == "density" else "independent errors"
    if options.noise == "constant":
        given += " of constant variance"
    if options.scope == "simultaneous":
        return (
            f"Simultaneous: given {given}, the whole true {subject} lies {place}, at every "
            f"grid point at once, in about {level} of samples, allowing for smoothing bias; this "
            "coverage is measured by simulation, not proved."
        )
    claim = f"given {given}, at each x the true {subject} lies {place}"
    if options.method == "calibrated":
        return (
            f"Pointwise: {claim} in at least {level} of large samples, except that the band may "
            f"miss more often at a share xi = {options.xi:g} of points, usually at peaks and "
            "troughs, which at_risk estimates."
        )
    if options.method == "adaptive":
        return (
            f"Pointwise: {claim} in about {level} of samples, allowing for smoothing bias, though "
            "somewhat less often at sharp features; this coverage is measured by simulation, "
            "not proved."
        )
    flaw = {
        "naive": "it ignores smoothing bias",
        "undersmooth": "undersmoothing only shrinks the smoothing bias",
        "bias_corrected": "the correction removes only part of the smoothing bias",
    }[options.method]
    return (
        f"No guarantee: this pointwise band is drawn at a nominal {level}, but {flaw}, so it "
        f"may cover the true {subject} far less often where that bends."
    )
