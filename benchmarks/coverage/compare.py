"""Score our methods, mgcv and nprobust on the same samples, and draw coverage against x."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import gmean

from benchmarks.coverage.peers import peer_limits
from benchmarks.designs.suite import HELD_OUT, PAPER, REGION, TUNING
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

# Bands are computed on a grid five times finer than the points that are scored, which are few
# because nprobust takes 10 to 40 ms for each. For that reason too it sees only the first samples.
POINTS, GRID_SIZE, NPROBUST_SAMPLES = np.linspace(*REGION, 37), 181, 100
METHODS = ["calibrated", "adaptive", "mgcv", "nprobust"]
PICTURE = Path(__file__).parents[2] / "docs" / "images" / "coverage.png"
PICTURED = [
    "100, 1, g1",
    "400, 1, g1",
    "400, 1, g2",
    "300, 0.5, runge, humped",
    "300, 0.4, chirp",
    "200, 0.4, hinge",
]


def run(setting, count):
    """Each method's Score; and adaptive's interval score on the samples that nprobust saw."""
    samples = [setting.draw(index) for index in range(count // 2 if setting in TUNING else count)]
    grid, truth = np.linspace(*REGION, GRID_SIZE), setting.truth(POINTS)
    found = {
        name: np.array(
            [
                limits(band(*sample, region=REGION, grid_size=GRID_SIZE, seed=seed, **options))
                for seed, sample in enumerate(samples)
            ]
        )
        for name, options in OURS.items()
    }
    scores = {"simultaneous": Score.of(found.pop("simultaneous"), setting.truth(grid))}
    scores |= {name: Score.of(both[:, :, ::5], truth) for name, both in found.items()}
    if setting not in TUNING:
        scores["mgcv"] = Score.of(peer_limits("mgcv", samples, POINTS), truth)
        scores["nprobust"] = Score.of(
            peer_limits("nprobust", samples[:NPROBUST_SAMPLES], POINTS), truth
        )
        scores["adaptive on those"] = Score.of(found["adaptive"][:NPROBUST_SAMPLES, :, ::5], truth)
    return scores


def print_table(title, results):
    methods = [method for method in METHODS if method in next(iter(results.values()))]
    print(f"\n### {title}\n")
    print_header("n, sigma, curve", *methods, "whole curve")
    for name, scores in results.items():
        best = min(methods, key=lambda method: scores[method].interval_score)
        cells = [cell(scores[method], method == best) for method in methods]
        print_row(name, *cells, f"{scores['simultaneous'].whole:.3f}")
    ratios = [gmean([ratio(scores, method) for scores in results.values()]) for method in methods]
    print_row("adaptive's score over this one's", *(f"{value:.3f}" for value in ratios), "")


def ratio(scores, method):
    ours = scores["adaptive on those" if method == "nprobust" else "adaptive"]
    return ours.interval_score / scores[method].interval_score


def cell(score, best):
    mark = "**" * best
    coverage = f"{score.mean:.3f} / {score.worst:.2f}"
    return f"{coverage} / {score.width:.3f} / {mark}{score.interval_score:.3f}{mark}"


def draw(results):
    figure = Figure(figsize=(11, 6), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for axes, name in zip(panels.flat, PICTURED, strict=True):
        axes.axhline(0.95, color="grey", linewidth=0.8)
        for method, style in zip(METHODS, ["-", "-", "--", ":"], strict=True):
            width = 2.2 if method == "adaptive" else 1.3
            axes.plot(POINTS, results[name][method].coverage, style, linewidth=width, label=method)
        axes.set(title=name, ylim=(0, 1.02), xticks=[-0.8, -0.4, 0, 0.4, 0.8])
    figure.supxlabel("x")
    figure.supylabel("coverage of a 95% band")
    panels[0, 0].legend(loc="lower left")
    figure.savefig(PICTURE, dpi=100)


def main():
    chosen = arguments(__doc__, samples=400)
    everything = {}
    for title, settings in [
        ("The paper's settings", PAPER),
        ("Held out", HELD_OUT),
        ("Used for tuning", TUNING),
    ]:
        if settings := [setting for setting in settings if chosen.only in setting.name]:
            scores = in_parallel(partial(run, count=chosen.samples), settings, chosen.processes)
            results = dict(zip([setting.name for setting in settings], scores, strict=True))
            print_table(title, results)
            everything |= results
    if not chosen.only:
        draw(everything)


if __name__ == "__main__":
    main()
