"""Coverage with adjust, season and breaks: simulated designs, then adjusted real populations.

python -m benchmarks.coverage.terms [--samples 200] [--only TEXT]

TEXT may also be a table's name. Jumps at a threshold are set beside the robust interval of
`pip install rdrobust`, and real populations beside mgcv.
"""

from functools import partial

import numpy as np

from benchmarks.coverage.real_populations import BINARY, COUNT, Population, report
from benchmarks.designs.designs import HELD
from benchmarks.designs.terms import ADJUSTED, SEASONAL, THRESHOLDS
from benchmarks.scoring import (
    METHODS,
    Score,
    arguments,
    in_parallel,
    limits,
    print_header,
    print_row,
)
from engine.compute import compute_band
from engine.options import BandOptions
from engine.sample import Sample


def adjusted(source, y, x, size, adjust, **more):
    return Population(source, y, x, size, adjust=tuple(adjust.split()), **more)


POPULATIONS = [
    adjusted("AER/CPSSW8", "earnings", "age", 800, "education gender region"),
    adjusted("ggplot2/diamonds", "log(price)", "depth", 800, "carat color clarity"),
    adjusted(
        "DAAG/nassCDS", "dead == 'dead'", "ageOFocc", 3000, "dvcat seatbelt sex", options=BINARY
    ),
    adjusted(
        "COUNT/rwm5yr", "docvis", "hhninc", 400, "age female outwork", cluster="id", options=COUNT
    ),
    adjusted("Ecdat/Computers", "price", "hd", 500, "speed ram trend premium"),
    adjusted("survival/flchain", "death", "kappa", 1000, "age sex", options=BINARY),
    adjusted("AER/CPS1988", "log(wage)", "experience", 500, "education smsa parttime", **HELD),
    adjusted("AER/NMES1988", "visits", "age", 800, "chronic health", options=COUNT, **HELD),
    adjusted("modeldata/ames", "Sale_Price", "Year_Built", 600, "Gr_Liv_Area Bldg_Type", **HELD),
]


def fit(design, index, **options):
    asked = {"kind": "regression", "seed": index, "at": design.points, **design.options, **options}
    return compute_band(Sample(**design.draw(index)), BandOptions(**asked))


def run(name, count):
    """A Score for each method, for the first season, for the jump, and for rdrobust's jump."""
    (design,) = (each for each in (*ADJUSTED, *SEASONAL, *THRESHOLDS) if each.name == name)
    results = {method: [fit(design, k, method=method) for k in range(count)] for method in METHODS}
    truth = design.truth(design.points)
    scores = {name: Score.of([*map(limits, found)], truth) for name, found in results.items()}
    if design.season:
        seasons = [result.seasons[0] for result in results["calibrated"]]
        both = np.array([[season.lower, season.upper] for season in seasons], float)
        scores["season"] = Score.of(both, design.season(np.array(seasons[0].x)))
    if design.jump is not None:
        jumps = [result.jumps[0] for result in results["calibrated"]]
        both = np.array([[[jump.lower], [jump.upper]] for jump in jumps], float)
        scores["jump"] = Score.of(both, design.jump)
    if design.jump is not None and not design.season:
        scores["rdrobust"] = Score.of(
            [rdrobust_limits(design, k) for k in range(count)], design.jump
        )
    return scores


def rdrobust_limits(design, index):
    from rdrobust import rdrobust

    sample = design.draw(index)
    found = rdrobust(sample["y"] * 1.0, sample["x"], cluster=sample.get("cluster"))
    return found.ci.to_numpy()[2][:, None]


def table(title, designs, columns, chosen):
    if not (designs := [each for each in designs if chosen.only in f"{title} {each.name}"]):
        return
    print(f"\n{title}: mean coverage / worst point's / mean width\n")
    print_header("design", *columns)
    names = [design.name for design in designs]
    results = in_parallel(partial(run, count=chosen.samples), names, chosen.processes)
    for design, scores in zip(designs, results, strict=True):
        cells = {k: f"{s.mean:.3f} / {s.worst:.2f} / {s.width:.3g}" for k, s in scores.items()}
        print_row(
            design.name + " (held out)" * design.held_out, *(cells.get(c, "") for c in columns)
        )


if __name__ == "__main__":
    chosen = arguments(__doc__, samples=200)
    table("Adjusted", ADJUSTED, METHODS, chosen)
    table("Seasons", SEASONAL, (*METHODS, "season", "jump"), chosen)
    table("Thresholds", THRESHOLDS, (*METHODS, "jump", "rdrobust"), chosen)
    if any(chosen.only in population.name for population in POPULATIONS):
        report(POPULATIONS, chosen)
