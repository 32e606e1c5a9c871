"""Every request in the guide runs as printed, and its band says what the guide reads from it."""

import numpy as np
import pytest

from examples.guide import GUIDE, requests, run


def at(band, name, x):
    return np.interp(x, band["x"], np.array(band[name], dtype=float))


def above_zero(band, x):
    return any(one["low"] <= x <= one["high"] and one["sign"] == 1 for one in band["nonzero"])


def near(value):
    """As loose as the guide's "about"."""
    return pytest.approx(value, rel=0.35)


READINGS = {
    "trend": lambda band: [
        band["settings"]["dependence"] == "serial",
        1 - at(band, "estimate", 1930) / at(band, "estimate", 1880) == near(0.2),
        at(band, "lower", range(1930, 1971)).max() < at(band, "upper", range(1930, 1971)).min(),
    ],
    "repeated": lambda band: [
        band["settings"]["dependence"] == "clustered",
        at(band, "estimate", 60) > 2 * at(band, "estimate", 20),
    ],
    "conversion": lambda band: [
        band["settings"]["outcome"] == "binary",
        band["estimate"][0] == near(0.2),
        band["estimate"][-1] == near(0.5),
    ],
    "rate": lambda band: [
        band["x"][np.argmin(band["estimate"])] == near(10),
        at(band, "estimate", 23) > 2 * at(band, "estimate", 10),
    ],
    "p95": lambda band: [
        at(band, "estimate", 8) == near(30),
        at(band, "estimate", 19) == near(120),
    ],
    "treatment": lambda band: [above_zero(band, 30), np.median(band["estimate"]) == near(1.7)],
    "rising": lambda band: [above_zero(band, 1995), at(band, "estimate", 1995) == near(0.02)],
    "distribution": lambda band: [
        at(band, "lower", peak) > at(band, "estimate", 204) for peak in (191, 214)
    ],
}


def test_every_request_has_a_reading_and_a_picture():
    assert requests().keys() == READINGS.keys()
    assert GUIDE.read_text().count("```sh") == len(READINGS)
    assert all((GUIDE.parent / "images" / f"{name}.png").is_file() for name in READINGS)


@pytest.mark.parametrize("name", READINGS)
def test_a_request_gives_the_band_that_the_guide_describes(stack, name):
    job = run(requests()[name], stack.url)
    assert job.get("status") == "succeeded", job
    claims = READINGS[name](job["result"])
    assert all(claims), claims
    assert stack.client.get(f"/v1/jobs/{job['id']}/plot.svg").status_code == 200
