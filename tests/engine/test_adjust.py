import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from benchmarks.designs.terms import ADJUSTED
from engine.base.tables import Codes
from engine.errors import DataError, OptionError
from engine.terms import fixed_effects
from engine.terms.additive import NormalEquations, Sums
from engine.terms.basis import Basis, CubicSpline, discretise
from tests.engine.bands import array, assert_sound, codes, width
from tests.engine.with_terms import band, simulated

RNG = np.random.default_rng(4)
N = 600
Z, SITE = RNG.normal(size=N), RNG.integers(6, size=N)
X = 0.3 * Z + RNG.uniform(-1, 1, N)
Y = np.sin(2 * X) + 0.5 * Z**2 + 0.3 * SITE + 0.3 * RNG.normal(size=N)
HELD = {"z": Z, "site": [f"site {k}" for k in SITE]}


def spline_basis(values):
    levels, centres = discretise(values, 40)
    return Basis(levels, CubicSpline(centres, 8)(centres), (slice(2, 8),))


@pytest.mark.parametrize("most_dense", [1_500, 0], ids=["direct", "iterative"])
def test_the_additive_model_is_penalised_least_squares_written_out(most_dense, monkeypatch):
    monkeypatch.setattr(fixed_effects, "MOST_DENSE_LEVELS", most_dense)
    rng = np.random.default_rng(1)
    factors = [Codes.of(rng.integers(count, size=N)) for count in (70, 9, 4)]
    bases, weights = [spline_basis(X), spline_basis(Z)], rng.uniform(0.5, 2, N)
    equations = NormalEquations(bases, factors, weights, effect_penalty=0.01)
    fit = Sums(equations, Y).fit(np.array([3.0, 20.0]))

    design = np.hstack(
        [basis.columns[basis.codes.of_row] for basis in bases]
        + [np.eye(factor.count)[factor.of_row] for factor in factors]
    )
    penalty = np.diag([0, 0, *[3.0] * 6, 0.01, 0.01, *[20.01] * 6, *[0.01] * 83])
    solver = np.linalg.solve(design.T * weights @ design + penalty, design.T * weights)
    terms, effects = fit.parts()
    assert_allclose(sum(terms) + effects, design @ solver @ Y, atol=1e-4)

    functions, variances = rng.normal(size=(99, 3)), rng.uniform(size=N)
    influence, _ = fit.linear_functions(functions[:16], functions[16:], np.ones(2))
    exact = solver.T @ functions
    assert_allclose(influence.totals(Codes(np.arange(N), N), np.ones(N)), exact, atol=1e-3)
    assert_allclose(influence.gram(variances), exact.T * variances @ exact, rtol=1e-3)


def test_a_line_with_fixed_effects_has_the_slope_and_error_of_least_squares():
    rng = np.random.default_rng(2)
    firm = np.repeat(np.arange(150), 4)
    x = rng.normal(size=150)[firm] + rng.normal(size=N)
    y = 0.5 * x + rng.normal(size=150)[firm] + 0.3 * rng.normal(size=N)
    within_x, within_y = (v - np.bincount(firm, v)[firm] / 4 for v in (x, y))
    slope = within_x @ within_y / (within_x @ within_x)
    error = np.sqrt(np.sum((within_y - slope * within_x) ** 2) / (N - 151) / (within_x @ within_x))
    options = {"derivative": 1, "degree": 1, "bandwidth": 100, "noise": "constant", "at": [0]}
    found = band(x, y, adjust={"firm": firm}, categorical=["firm"], **options)
    assert found.estimate[0] == pytest.approx(slope, abs=0.3 * error)
    assert found.standard_error[0] == pytest.approx(error, rel=0.1)


@pytest.mark.parametrize(
    "name", ["a confounder that acts through its square", "counts in 150 firms", "median"]
)
def test_the_band_covers_the_average_prediction(name):
    assert simulated(ADJUSTED, name, 10)[0].mean >= 0.9


def test_a_probability_is_averaged_on_its_own_scale():
    rng = np.random.default_rng(3)
    x, group = rng.uniform(-1, 1, 20_000), rng.random(20_000) < 0.3
    found = band(
        x, rng.random(20_000) < expit(x - 3 + 5 * group), adjust={"g": group}, at=[-0.5, 0.5]
    )
    truth = 0.7 * expit(np.array([-3.5, -2.5])) + 0.3 * expit(np.array([1.5, 2.5]))
    assert_allclose(found.estimate, truth, atol=0.012)
    assert found.adjustment[0].kind == "categorical"


def test_the_result_says_what_was_held_level_and_keeps_the_crude_curve():
    found = band(X, Y, adjust=HELD)
    assert [(each.name, each.kind) for each in found.adjustment] == [
        ("z", "smooth"),
        ("site", "categorical"),
    ]
    assert 2 < found.adjustment[0].degrees_of_freedom < 9
    assert found.adjustment[1].degrees_of_freedom == 5
    assert "only the columns given" in found.guarantee
    assert_allclose(
        array(found.unadjusted), array(band(X, Y, region=found.settings.region).estimate)
    )
    assert not codes(found)


def test_the_order_and_the_units_of_the_columns_play_no_part():
    other = {"site": [f"{9 - k}" for k in SITE], "z": 1e6 * Z + 1e9}
    assert_allclose(
        array(band(X, Y, adjust=other).upper), array(band(X, Y, adjust=HELD).upper), atol=1e-4
    )


def test_a_column_without_an_effect_hardly_widens_the_band():
    ratios = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        y, idle = np.sin(2 * X) + 0.3 * rng.normal(size=N), {"z": rng.normal(size=N)}
        ratios.append(np.nanmean(width(band(X, y, adjust=idle)) / width(band(X, y))))
    assert 0.95 < np.mean(ratios) < 1.05


@pytest.mark.parametrize(
    "extra",
    [np.ones(N), 3 - 2 * Z, SITE % 2 == 0, SITE * 1.5],
    ids=["constant", "a multiple", "coarser categories", "a number for each category"],
)
def test_a_column_that_adds_nothing_is_left_out(extra):
    found = band(X, Y, adjust=HELD | {"zz": extra})
    assert [each.name for each in found.adjustment] == ["z", "site"]
    assert "'zz'" in next(w.message for w in found.warnings if w.code == "column_left_out")
    assert_allclose(array(found.lower), array(band(X, Y, adjust=HELD).lower))


@pytest.mark.parametrize(
    "column", [2 * X, np.exp(X), X.astype(str), X - Z], ids=["scaled", "curved", "ids", "with z"]
)
def test_a_column_that_determines_x_is_named(column):
    with pytest.raises(DataError, match="'culprit'") as failure:
        band(X, Y, adjust=HELD | {"culprit": column})
    assert failure.value.code == "adjustment_determines_x"


def test_a_column_that_determines_the_group_is_named():
    with pytest.raises(DataError, match="'site' determines"):
        band(X, Y, adjust=HELD, compare=SITE % 2)


def test_little_overlap_is_warned_of():
    assert "little_overlap" in codes(band(X + 2 * (SITE > 2), Y, adjust=HELD))


def test_whole_numbers_with_effects_of_their_own_look_like_ids():
    store = np.arange(N) % 40
    y = Y + np.random.default_rng(0).normal(size=40)[store]
    (warning,) = band(X, y, adjust=HELD | {"store": store}).warnings
    assert warning.remedy == {"categorical": ["site", "store"]}
    assert not codes(band(X, y, adjust=HELD | {"store": store}, **warning.remedy))
    assert not codes(band(X, Y + store / 10, adjust=HELD | {"age": store}))


@pytest.mark.parametrize("outcome", ["binary", "count"])
def test_single_rows_and_levels_without_an_event_do_not_break_the_fit(outcome):
    rng = np.random.default_rng(5)
    level = np.minimum(rng.zipf(1.4, N), 500).astype(str)
    y = (rng.random(N) < expit(X - 1.5)) * (level != "2")
    found = band(X, y, adjust={"level": level}, outcome=outcome, at=[-0.5, 0, 0.5])
    assert_sound(found)
    truth = expit(np.array([-2, -1.5, -1])) * np.mean(level != "2")
    assert (array(found.lower) < truth).all()
    assert (truth < array(found.upper)).all()
    assert width(found).max() < 0.25


def test_a_null_drops_the_row():
    found = band(X, Y, adjust={"z": [None, *Z[1:]], "site": [*HELD["site"][:-1], None]})
    assert (found.n_used, found.n_dropped) == (N - 2, 2)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"adjust": HELD, "categorical": ["firm"]}, "categorical"),
        ({"adjust": {"z": Z[:5]}}, "adjust.z"),
        ({"adjust": HELD, "interval": "percentile"}, "interval"),
        ({"adjust": {f"z{k}": Z for k in range(51)}}, "adjust"),
    ],
)
def test_a_request_of_the_wrong_shape_names_its_field(fields, named):
    with pytest.raises(OptionError) as refusal:
        band(X, Y, **fields)
    assert refusal.value.field == named
