"""Coverage on series, clusters, outcomes and differences, beside mgcv's where it has a model."""

from functools import partial

import numpy as np
from scipy.stats import gmean

from benchmarks.coverage.peers import as_csv, kept_on_disk, run_r
from benchmarks.designs import dependence, designs
from benchmarks.designs.suite import REGION
from benchmarks.scoring import (
    OURS,
    Score,
    arguments,
    band,
    in_parallel,
    limits,
    print_header,
    print_row,
)

FAMILIES = designs.FAMILIES | dependence.FAMILIES
POINTS = np.linspace(*REGION, 91)
# mgcv sees only the first samples, as `gamm` takes seconds for each; and no series this long.
PEER_SAMPLES, PEER_SERIES_SAMPLES, LONGEST_PEER_SERIES = 60, 30, 600


def peer_limits(design):
    """mgcv's (samples, 2, points) limits, kept on disk; or None."""
    count = PEER_SERIES_SAMPLES if design.peer == "series" else PEER_SAMPLES
    samples = [design.draw(index) for index in range(count)]
    if not design.peer or (design.peer == "series" and len(samples[0]["x"]) > LONGEST_PEER_SERIES):
        return None
    table = np.vstack(
        [np.column_stack([np.full(len(s["x"]), k), *s.values()]) for k, s in enumerate(samples)]
    )

    def fit():
        rows = as_csv(["sample", *samples[0]], table)
        return run_r("peer_designs.R", [design.peer], rows, POINTS).reshape(count, 2, -1)

    return kept_on_disk(design.peer, table.tobytes(), fit)


def run(place, count):
    """A design's cells, and adaptive's interval score over mgcv's on the same samples."""
    design = FAMILIES[place[0]][place[1]]
    truth, common = design.truth(POINTS), {"region": REGION, "grid_size": len(POINTS)}
    found = {
        name: np.array(
            [
                limits(band(**design.draw(seed), **design.options, **options, **common, seed=seed))
                for seed in range(count)
            ]
        )
        for name, options in OURS.items()
    }
    cells = [cell(Score.of(found[name], truth)) for name in ("calibrated", "adaptive")]
    cells.append(f"{Score.of(found['simultaneous'], truth).whole:.2f}")
    if (theirs := peer_limits(design)) is None:
        return [*cells, "", ""], None
    fitted = np.flatnonzero(np.isfinite(theirs[:count]).all(axis=(1, 2)))
    peer = Score.of(theirs[fitted], truth)
    ratio = Score.of(found["adaptive"][fitted], truth).interval_score / peer.interval_score
    return [*cells, cell(peer), f"{ratio:.2f}"], ratio


def cell(score):
    return f"{score.mean:.3f} / {score.worst:.2f} / {score.interval_score:.3f}"


def main():
    chosen = arguments(__doc__, samples=200)
    for family, members in FAMILIES.items():
        places = [(family, k) for k, d in enumerate(members) if chosen.only in f"{family} {d.name}"]
        if not places:
            continue
        print(f"\n### {family}\n")
        print_header(
            "design", "calibrated", "adaptive", "whole curve", "mgcv", "adaptive over mgcv"
        )
        ratios = []
        rows = in_parallel(partial(run, count=chosen.samples), places, chosen.processes)
        for (_, index), (cells, ratio) in zip(places, rows, strict=True):
            print_row(members[index].name + " (held out)" * members[index].held_out, *cells)
            ratios += [ratio] if ratio else []
        if ratios:
            print_row("geometric mean", "", "", "", "", f"{gmean(ratios):.2f}")


if __name__ == "__main__":
    main()
