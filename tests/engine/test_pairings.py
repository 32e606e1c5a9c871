"""Every pairing of options works, or is refused with a reason."""

from itertools import combinations

import numpy as np
import pytest

from engine.errors import OptionError
from tests.engine.bands import assert_sound, band

CHOICES = [
    *(
        {"method": method}
        for method in ("calibrated", "adaptive", "naive", "undersmooth", "bias_corrected")
    ),
    *({"interval": form, "inner_resamples": 19} for form in ("percentile", "percentile_t")),
    {"interval": "square_root"},
    *({"tails": tails} for tails in ("shortest", "lower", "upper")),
    *({"noise": noise} for noise in ("constant", "varying")),
    *({"variance": variance} for variance in ("difference", "residual")),
    *({"standard_error": form} for form in ("exact", "asymptotic")),
    *({"calibration": way} for way in ("bootstrap", "asymptotic")),
    *({"derivative": order} for order in (1, 2)),
    *({"degree": degree} for degree in (0, 3)),
    {"scope": "simultaneous"},
    {"kernel": "biweight", "bandwidth": 0.7},
    {"bandwidth": "cv"},
    {"binning": "on"},
    {"support": [0, 1]},
    {"smoothing_factor": 0.6},
    {"weights": np.linspace(1, 2, 90)},
]


def is_refused(kind, covariates, options):
    """The table in docs/options.md."""

    def has(field, *values):
        return options.get(field) in values if values else field in options

    adaptive = has("method", "adaptive") or (has("scope") and not has("method"))
    percentile = has("interval", "percentile", "percentile_t")
    if kind == "density":
        by_kind = any(map(has, ("noise", "variance", "degree", "derivative"))) or has(
            "standard_error", "exact"
        )
        by_kind |= (has("support") and covariates > 1) or (
            adaptive and has("calibration", "bootstrap")
        )
    else:
        by_kind = has("support") or has("interval", "square_root")
        by_kind |= covariates > 1 and (has("derivative") or has("variance", "difference"))
        by_kind |= has("derivative") and (has("bandwidth", "cv") or has("degree", 0))
        by_kind |= adaptive and has("standard_error", "asymptotic")
    return (
        by_kind
        or (adaptive and (covariates > 1 or has("interval")))
        or (adaptive and has("degree"))
        or (has("scope") and not adaptive)
        or (percentile and has("calibration", "asymptotic"))
        or (has("smoothing_factor") and not has("method", "undersmooth", "bias_corrected"))
    )


@pytest.mark.parametrize("covariates", [1, 2])
@pytest.mark.parametrize("kind", ["regression", "density"])
def test_every_pair_of_options(kind, covariates):
    rng = np.random.default_rng(0)
    x = rng.random((90, covariates))
    y = np.sin(3 * x[:, 0]) + rng.normal(size=90) / 4 if kind == "regression" else None
    for first, second in combinations(CHOICES, 2):
        if first.keys() & second.keys():
            continue
        options = {"resamples": 19, "grid_size": 4, "bandwidth": 0.25, **first, **second}
        if is_refused(kind, covariates, options):
            with pytest.raises(OptionError) as caught:
                band(x, y, **options)
            assert caught.value.field in options | {"method": None}
            continue
        result = band(x, y, **options)
        assert_sound(result)
        assert sum(value is None for value in result.estimate) <= 4 * (covariates - 1), options
        promise = {"calibrated": "share xi", "adaptive": "not proved"}
        assert promise.get(result.settings.method, "No guarantee") in result.guarantee


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"region": [1, 0]}, "region"),
        ({"region": [[0, 1], [0, 1]]}, "region"),
        ({"region": ["2020-01-01", "2021-01-01"]}, "region"),
        ({"at": [[0, 1]]}, "at"),
        ({"bandwidth": [1, 2]}, "bandwidth"),
        ({"weights": -np.ones(20)}, "weights"),
        ({"weights": np.ones(19)}, "weights"),
    ],
)
def test_options_must_fit_the_shape_of_the_data(options, field):
    with pytest.raises(OptionError) as caught:
        band(np.arange(20), np.arange(20.0), **options)
    assert caught.value.field == field
