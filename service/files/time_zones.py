"""How far a place's clocks are ahead of UTC.

Python's zoneinfo answers, since it falls back on the tzdata package. Arrow asks only the system,
which may lack older names such as US/Eastern.
"""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from engine.base.arrays import Floats
from engine.data.dates import SECONDS_A_DAY
from service.files.time_units import SECONDS_A_MINUTE

_EPOCH = datetime(1970, 1, 1)
# The years 2 to 9998, in seconds: within datetime's range in every zone.
_EARLIEST, _LATEST = -62_104_060_800, 253_370_678_400


def find_zone(name: str) -> tzinfo | None:
    """A place's name in any case, or an offset such as +01:00."""
    if re.fullmatch(r"[-+]([01]\d|2[0-3]):?[0-5]\d", name):
        return datetime.strptime(name, "%z").tzinfo
    place = _places().get(name.lower())
    return None if place is None else ZoneInfo(place)


def offsets_of_clock_times(zone: tzinfo, seconds: Floats) -> Floats:
    """Seconds ahead of UTC, at times that the place's own clocks showed."""
    return _offsets(lambda moment: moment.replace(tzinfo=zone), seconds)


def offsets_of_instants(zone: tzinfo, seconds: Floats) -> Floats:
    """Seconds ahead of UTC, at times that are given in UTC."""
    return _offsets(lambda moment: moment.replace(tzinfo=UTC).astimezone(zone), seconds)


@cache
def _places() -> dict[str, str]:
    return {place.lower(): place for place in available_timezones()}


def _offsets(placed: Callable[[datetime], datetime], seconds: Floats) -> Floats:
    """Looked up once for each day, and by the minute only on the days when clocks change."""

    def at(times: Floats) -> Floats:
        distinct, index = np.unique(times, return_inverse=True)
        offsets = (placed(_EPOCH + timedelta(seconds=time)).utcoffset() for time in distinct)
        return np.array([(offset or timedelta()).total_seconds() for offset in offsets])[index]

    seconds = np.clip(seconds, _EARLIEST, _LATEST)
    midnights = seconds // SECONDS_A_DAY * SECONDS_A_DAY
    offsets = at(midnights)
    changing = offsets != at(midnights + SECONDS_A_DAY)
    offsets[changing] = at(seconds[changing] // SECONDS_A_MINUTE * SECONDS_A_MINUTE)
    return offsets
