"""The engine's speed targets, as Markdown rows. Run it as `make bench` does, on one thread."""

import argparse
import time
import tracemalloc
from functools import partial
from statistics import median

import numpy as np

from benchmarks.peers import run_peer
from benchmarks.scoring import band, print_header, print_row
from benchmarks.suite import REGION, Setting

GRID, NPROBUST_POINTS = np.linspace(*REGION, 201), np.linspace(*REGION, 37)
OTHERS = {
    "varying noise": {"noise": "varying"},
    "cross-validation": {"bandwidth": "cv"},
    "adaptive": {"method": "adaptive"},
}


def samples(n):
    """Fresh data for each repeat; fewer repeats as they get dearer."""
    return [Setting(n, 1, "g1").draw(index) for index in range(min(max(3_000_000 // n, 5), 21))]


def seconds(action, data):
    action(*data[0])
    times = []
    for sample in data:
        start = time.perf_counter()
        action(*sample)
        times.append(time.perf_counter() - start)
    return median(times)


def peak_bytes(sample):
    tracemalloc.start()
    band(*sample)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def ms(time):
    return f"{1000 * time:,.0f} ms" if time >= 0.1 else f"{1000 * time:.1f} ms"


def target(work, goal, measured, met):
    print_row(work, goal, measured, "yes" if met else "**no**")


def against(peer, n, times):
    data = samples(n)
    if peer == "bam":
        theirs = median(run_peer(peer, data, GRID)[1][1:])
    else:
        theirs = median(run_peer(peer, data[: 3 if n < 1000 else 1], NPROBUST_POINTS)[1])
    ours = seconds(band, data)
    goal = f"{times} times faster than {peer}" if times > 1 else f"no slower than {peer}"
    target(
        f"n={n:,}",
        goal,
        f"{ms(ours)} against {ms(theirs)}: {theirs / ours:,.1f} times",
        theirs >= times * ours,
    )


def targets():
    small = samples(400)
    plain = seconds(band, small)
    target("n=400, 999 resamples", "20 ms", ms(plain), plain <= 0.02)
    for n, bam, nprobust in ((400, 1, 30), (10_000, 2, 100), (100_000, 2, 100)):
        against("bam", n, bam)
        against("nprobust", n, nprobust)
    against("bam", 1_000_000, 2)

    data = samples(1_000_000)
    ours, sort = seconds(band, data), seconds(lambda x, _: np.argsort(x), data)
    target(
        "n=1,000,000",
        "4 times `argsort`",
        f"{ms(ours)} against {ms(sort)}: {ours / sort:.1f} times",
        ours <= 4 * sort,
    )
    peak = peak_bytes(data[0])
    target("n=1,000,000", "under 400 MB", f"{peak / 1e6:.0f} MB", peak < 400e6)
    for n in (10_000, 100_000, 200_000):
        few, many = samples(n), samples(10 * n)
        # In turns, so that both sides see the same machine.
        slower = median(seconds(band, many) / seconds(band, few) for _ in range(3))
        growth = slower, peak_bytes(many[0]) / peak_bytes(few[0])
        measured = "time {:.1f} times, memory {:.1f} times".format(*growth)
        target(
            f"n={n:,} to {10 * n:,}", "12 times the time and memory", measured, max(growth) <= 12
        )

    for data in (small, samples(10_000)):
        ratio = seconds(partial(band, method="adaptive"), data) / seconds(band, data)
        target(
            f"adaptive, n={len(data[0][0]):,}",
            "5 times calibrated",
            f"{ratio:.1f} times",
            ratio <= 5,
        )
    for interval, noise in (
        ("percentile", "constant"),
        ("percentile_t", "constant"),
        ("percentile_t", "varying"),
    ):
        double = seconds(partial(band, interval=interval, noise=noise), small[:1])
        target(f"{interval}, {noise} noise, n=400", "3 s", f"{double:.1f} s", double <= 3)


def other_bands():
    def surface(x, y):
        second = np.random.default_rng(0).uniform(-1, 1, len(x))
        return band(np.column_stack([x, second]), y + second**2)

    actions = {name: partial(band, **options) for name, options in OTHERS.items()}
    actions |= {"density": lambda _, y: band(y), "two covariates": surface}
    sizes = (400, 10_000, 100_000, 1_000_000)
    print_header("band", *(f"n={n:,}" for n in sizes))
    for name, action in actions.items():
        print_row(name, *(ms(seconds(action, samples(n)[:3])) for n in sizes))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--others", action="store_true", help="time the bands with no target")
    if parser.parse_args().others:
        other_bands()
    else:
        print_header("work", "target", "measured", "met")
        targets()
