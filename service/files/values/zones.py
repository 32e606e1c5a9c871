"""Time zones, written as offsets, as abbreviations or as places."""

import numpy as np

from engine.base.arrays import Floats
from service.files.errors import quoted
from service.files.notes import Notes
from service.files.time_units import MICROSECONDS_AN_HOUR, SECONDS_AN_HOUR, TICKS_A_SECOND
from service.files.time_zones import find_zone, offsets_of_clock_times
from service.files.values.cells import Cells
from service.files.values.date_spellings import Fields

# Hours ahead of UTC. IST, CST and AST are not here: each stands for several zones.
_ABBREVIATIONS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1},
    **{"mesz": 2, "eet": 2, "eest": 3, "msk": 3, "sast": 2, "hkt": 8, "sgt": 8, "jst": 9, "kst": 9},
    **{"awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9},
    **{"akdt": -8, "hst": -10, "adt": -3},
}
# Beside its summer time, such an abbreviation can be only one zone.
_WINTERS = {"cdt": {"cst": -6}, "adt": {"ast": -4}}


def zone_offsets(cells: Cells, fields: Fields, clock: Floats, notes: Notes) -> Floats | None:
    """Microseconds by which each `clock` time is ahead of UTC; None for times without a zone."""
    names = fields.words["zone"]
    if not names and "sign" not in fields:
        return None
    hours = fields["sign"] * (fields["zone_hour"] + np.nan_to_num(fields["zone_minute"]) / 60)
    known = _ABBREVIATIONS | {k: v for name in names for k, v in _WINTERS.get(name, {}).items()}
    for name, parts in names.items():
        rows = np.zeros(len(cells), dtype=bool)
        rows[np.concatenate(parts)] = True
        # In GMT+1, the offset is what counts.
        rows &= np.isnan(hours)
        offset = _in_place(name, clock[rows]) if "/" in name else known.get(name)
        if offset is None and rows.all():
            notes.add(
                "zone_ignored",
                f"The time zone {quoted(name.upper())} in column {quoted(cells.name)} is unknown "
                "or stands for several, so the times were read as the clock showed them.",
            )
            return None
        if offset is None:
            fault = "has a time zone that is unknown or stands for several"
            cells.refuse(rows, fault, "Write it as an offset, such as +01:00.")
        hours[rows] = offset
    zoned = ~np.isnan(hours)
    cells.refuse(
        zoned != zoned[0],
        f"{'lacks' if zoned[0] else 'has'} a time zone, unlike row {cells.rows[0]}",
        "Give every time a zone, or none.",
    )
    return np.round(hours * MICROSECONDS_AN_HOUR)


def _in_place(name: str, clock: Floats) -> Floats | None:
    """Hours ahead of UTC in a place such as europe/berlin. Of a repeated hour, the first."""
    zone = find_zone(name)
    if zone is None:
        return None
    return offsets_of_clock_times(zone, clock / TICKS_A_SECOND["us"]) / SECONDS_AN_HOUR
