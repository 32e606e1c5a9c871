"""Results as data frames. The library is imported only when a frame is asked for."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from importlib import import_module
from typing import Any

Json = Mapping[str, Any]
Table = dict[str, list[Any]]

_LIMITS = ("estimate", "lower", "upper")
# These keep their types even where every value is None.
_NUMBERS = (*_LIMITS, "standard_error", "phase", "prediction_lower", "prediction_upper", "centile")
_TEXTS = ("label", "error")


def to_pandas(table: Table, index: Any = None, *, given: Collection[str] = ()) -> Any:
    """The columns that were `given` are the caller's, whatever their names, and are not cast."""
    types = dict.fromkeys(_NUMBERS, float) | {"outside": "boolean"}
    frame = import_module("pandas").DataFrame(table, index)
    casts = {name: types[name] for name in table if name in types and name not in given}
    return frame.astype(casts)


def to_polars(table: Table, *, given: Collection[str] = ()) -> Any:
    types = dict.fromkeys(_NUMBERS, float) | dict.fromkeys(_TEXTS, str) | {"outside": bool}
    overrides = {name: types[name] for name in table if name in types and name not in given}
    return import_module("polars").DataFrame(table, schema_overrides=overrides, strict=False)


def stacked(tables: list[Table]) -> Table:
    """One below another. A column that a table lacks is None in its rows."""
    whole: Table = {name: [] for table in tables for name in table}
    for table in tables:
        rows = len(next(iter(table.values())))
        for name, column in whole.items():
            column.extend(table.get(name) or [None] * rows)
    return whole


def columns_of_scores(scores: Json) -> Table:
    limits = {f"prediction_{side}": values for side, values in (scores["prediction"] or {}).items()}
    verdicts = {name: scores[name] for name in ("centile", "outside") if scores[name] is not None}
    return {name: scores[name] for name in _LIMITS} | limits | verdicts


def columns_of_band(band: Json, *, long: bool) -> Table:
    """Those of the service's CSV, in its wide or its long form."""
    x = _points(band["x"])
    if not long:
        return x | {name: band[name] for name in (*_LIMITS, "standard_error", "at_risk")}
    tables: list[Table] = []
    for name, label, curve in _curves(band):
        rows = len(curve["x"] if name == "season" else band["x"])
        nothing: list[Any] = [None] * rows
        named: Table = {
            "curve": [name] * rows,
            "label": [None if label is None else str(label)] * rows,
        }
        if name == "season":
            places = dict.fromkeys(x, nothing) | {"phase": curve["x"]}
        else:
            places = x | {"phase": nothing}
        tables.append(named | places | {name: curve.get(name) or nothing for name in _LIMITS})
    return stacked(tables)


def _points(x: list[Any]) -> Table:
    if isinstance(x[0], list):
        return {f"x{number}": list(axis) for number, axis in enumerate(zip(*x, strict=True), 1)}
    return {"x": [datetime.fromisoformat(at) if isinstance(at, str) else at for at in x]}


def _curves(band: Json) -> Iterator[tuple[str, object, Json]]:
    """What each is, whose it is, and its arrays."""
    contrast, groups = band["settings"].get("contrast", "difference"), band["groups"] or []
    if not groups:
        yield "band", None, band
    elif not band["differences"]:
        yield contrast, groups[1]["label"], band
    yield from ((contrast, one["label"], one) for one in band["differences"] or ())
    yield from (("group", one["label"], one) for one in groups)
    for one in (band, *groups):
        if one.get("unadjusted"):
            yield "unadjusted", one.get("label"), {"estimate": one["unadjusted"]}
    yield from (("quantile", one["quantile"], one) for one in band["quantiles"] or ())
    if band["prediction"]:
        yield "prediction", None, band["prediction"]
    yield from (("season", one["period"], one) for one in band["seasons"] or ())
