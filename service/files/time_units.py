"""The lengths of time that the readers of dates convert between."""

from engine.data.dates import SECONDS_A_DAY

SECONDS_A_MINUTE = 60
SECONDS_AN_HOUR = 3_600
# By the name that Arrow and NumPy give the unit.
TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
MICROSECONDS_AN_HOUR = SECONDS_AN_HOUR * TICKS_A_SECOND["us"]
MICROSECONDS_A_DAY = SECONDS_A_DAY * TICKS_A_SECOND["us"]
