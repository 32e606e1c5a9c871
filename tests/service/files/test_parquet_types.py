"""Each type of a Parquet column is read by its meaning, as the client would send it."""

import io
import uuid
from datetime import date, time
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from service.files.formats.arrow_types import decoder

IDS = [uuid.UUID(int=number) for number in (2**127 + 1, 7, 7)]


def saved(table):
    file = io.BytesIO()
    pyarrow.parquet.write_table(table, file)
    return file.getvalue()


def parquet(**columns):
    return saved(pa.table(columns))


def values_of(read, **columns):
    """Each column as the sample has it, from one reading."""
    rows = range(len(next(iter(columns.values()))))
    data = read(parquet(row=rows, **columns), "row", None, adjust=list(columns), keep=["codes"])
    return {name: control.values for name, control in data.samples[None].adjust.items()}


def test_each_number_is_the_float_nearest_to_what_was_stored(read):
    stored = {
        "double": pa.array([0.1 + 0.2, -0.0, 5e-324, 1.7976931348623157e308, 1.234, None]),
        "single": pa.array([0.1, 1 / 3, 1e-45, 3e38, np.nan, None], pa.float32()),
        "half": pa.array(np.array([0.1, 1 / 3, 6e-8, 65504, 1, np.nan], np.float16)),
        "signed": pa.array([2**53 + 1, 2**53 + 3, -(2**63), 2**63 - 1, 0, None]),
        "unsigned": pa.array([2**64 - 1, 2**63 + 1025, 3, 2, 1, None], pa.uint64()),
        "boolean": pa.array([True, False, None, False, True, True]),
    }
    decimals = [None, *map(Decimal, ["1.15", "-0.07", "4.35", "12345.678", "0"])]
    for kind in (pa.decimal32(9, 3), pa.decimal128(38, 18), pa.decimal256(60, 30)):
        stored[str(kind)] = pa.array(decimals, kind)
    for name, values in values_of(read, **stored).items():
        nearest = [np.nan if value is None else float(value) for value in stored[name].to_pylist()]
        assert list(map(float.hex, values)) == list(map(float.hex, nearest)), name


def test_spans_periods_ids_and_an_index_of_years_keep_their_meaning(read):
    frame = pd.DataFrame(
        {
            "span": pd.to_timedelta([36, 6, None], unit="h"),
            "month": pd.period_range("1970-02", periods=3, freq="M"),
            "raw": pd.array([id.bytes for id in IDS], pd.ArrowDtype(pa.binary(16))),
        },
        pd.RangeIndex(1990, 1996, 2, name="year"),
    )
    table = pa.table(frame).append_column("id", pa.array([id.bytes for id in IDS], pa.uuid()))
    data = read(saved(table), "month", "span", weights="year", group="raw", compare="id")
    assert list(data.samples) == [f"0x{id.hex}" for id in IDS[:2]]
    first, second = data.samples.values()
    assert (first.compare_names, first.y.tolist()) == ((str(IDS[0]),), [1.5])
    assert (second.x.tolist(), second.weights.tolist()) == ([[59], [90]], [1992, 1994])
    np.testing.assert_array_equal(second.y, [0.25, np.nan])


@pytest.mark.parametrize(
    "frequency", ["Y", "Y-JUN", "Q", "Q-FEB", "M", "W", "W-WED", "W-THU", "W-SAT", "D", "h", "s"]
)
def test_a_period_is_its_start(frequency):
    periods = pd.period_range("1968-05-07", periods=3, freq=frequency)
    details = {"name": "pandas.period", "metadata": f'{{"freq": "{periods.freqstr}"}}'}
    field = pa.field(
        "x", pa.int64(), metadata={f"ARROW:extension:{k}": details[k] for k in details}
    )
    assert decoder(field)(pa.array(periods.asi8)).to_pylist() == periods.start_time.tolist()


@pytest.mark.parametrize(
    ("zone", "unit"), [("US/Eastern", "ns"), ("+05:30", "ms"), ("UTC", "us"), (None, "s")]
)
def test_a_timestamp_is_its_instant_and_what_its_zones_clocks_showed(read, zone, unit):
    times = pd.to_datetime(["2024-03-10 06:59Z", "2024-03-10 07:00Z", "1969-01-01 00:01Z", None])
    times = times.tz_convert(zone).as_unit(unit)
    sample = read(parquet(x=times), y=None).samples[None]

    def days(clocks):
        return (clocks.tz_localize(None) - pd.Timestamp(0)).total_seconds() / 86_400

    assert sample.axis == ("utc" if zone else "datetime")
    np.testing.assert_array_equal(sample.x[:, 0], days(times.tz_convert("UTC") if zone else times))
    np.testing.assert_array_equal(sample.clock, days(times) if zone else None)


@pytest.mark.parametrize(
    ("stored", "options", "x", "axis"),
    [
        ([time(6, 30), None], {}, [6.5, np.nan], "number"),
        ([19700102, 19700201], {}, [1, 31], "datetime"),
        ([19700102, 19700201], {"date_format": "none"}, [19700102, 19700201], "number"),
        ([197002, -1], {"date_format": "ym", "missing": ["-1"]}, [31, np.nan], "datetime"),
        ([25570.5], {"date_format": "serial"}, [1.5], "datetime"),
        ([date(1970, 1, 2), date(1, 1, 1)], {"missing": ["0001-01-01"]}, [1, np.nan], "datetime"),
        (np.float32([1, 0.1]), {"missing": ["0.1", "none"]}, [1, np.nan], "number"),
        (np.float32([1, 2, 99999.9]), {}, [1, 2, np.nan], "number"),
        (["13.01.1970", None, " n/a "], {}, [12, np.nan, np.nan], "datetime"),
        ([" 1,5", "2"], {"decimal": "comma"}, [1.5, 2], "number"),
    ],
)
def test_the_options_and_the_rules_for_text_hold_for_x(read, stored, options, x, axis):
    sample = read(parquet(x=stored), y=None, **options).samples[None]
    np.testing.assert_array_equal(sample.x[:, 0], x)
    assert sample.axis == axis


def test_values_of_any_type_are_labels(read):
    content = parquet(
        x=[1, 2, 3, 4],
        day=[date(2024, 1, 31)] * 3 + [None],
        dose=[10.0, 2.0, None, 2.0],
        id=[2**60, 2**60 + 1, 2**60, 1],
        rater=pa.array([b"b", b"\xff", None, b"a"]).view(pa.string()),
    )
    samples = read(
        content, y=None, group="day", compare="dose", cluster="id", crossed="rater"
    ).samples
    assert list(samples) == ["2024-01-31", "(blank)"]
    first = samples["2024-01-31"]
    assert first.compare_names == (2, 10)
    np.testing.assert_array_equal(
        [first.compare, first.cluster, first.crossed], [[1, 0, np.nan], [0, 1, 0], [0, 1, np.nan]]
    )


def test_totals_and_notes_are_left_out_beside_typed_columns(read):
    y = np.float32([1.1, 2.3, 0.7, 0.6, 0.9, 5.6, np.nan])
    data = read(parquet(x=[*"12345", "", "Source: a survey"], y=y))
    assert data.samples[None].y.tolist() == y[:5].tolist()
    assert "row 7 ('Source: a survey, nan')" in data.notes[0].message
    assert "row 6 ('5.6')" in data.notes[1].message


@pytest.mark.parametrize(
    ("columns", "code", "said"),
    [
        ({"y": [1, np.inf]}, "bad_cell", "Row 2, column 'y': 'inf' is not a finite number"),
        ({"y": [None, date(2024, 1, 31)]}, "bad_cell", "Row 2, column 'y': '2024-01-31' is a date"),
        ({"x": pa.array([0, 2**62], pa.timestamp("ms", "CET"))}, "bad_cell", "years 1 to 9999"),
        ({"y": [None, None]}, "empty_column", "'y' has no values"),
        ({"x": pa.array([], pa.int8()), "y": []}, "empty_file", "no rows"),
    ],
)
def test_a_value_that_cannot_be_used_is_named(refusal, columns, code, said):
    error = refusal(parquet(**{"x": [1, 2], "y": [1, 2]} | columns))
    assert (error.code, said in error.message) == (code, True), error.message


def test_a_listing_gives_the_ends_and_the_values_of_typed_columns(listing):
    days = [date(2024, 1, 31), None, date(2023, 1, 1)]
    content = parquet(
        day=days, count=[3, 3, None], sold=[True, None, False], share=[0.5, np.nan, 2]
    )
    assert [(c.minimum, c.maximum, c.values, c.binary) for c in listing(content).columns] == [
        ("2023-01-01", "2024-01-31", ["2023-01-01", "2024-01-31"], False),
        (3, 3, ["3"], False),
        (None, None, ["false", "true"], True),
        (0.5, 2, ["0.5", "2"], False),
    ]


def test_a_type_without_single_values_is_refused_by_name(refusal):
    message = refusal(saved(pa.table({"x": [[1], [2]], "y": [1, 2]}))).message
    assert message.startswith("Column 'x' is of the type 'list<")
