"""The names of months and weekdays, in English and the other languages of Europe."""

from collections.abc import Collection, Iterator
from functools import cache

from service.files.names import unaccented

_ENGLISH_MONTHS = (
    "january february march april may june july august september october november december"
)
_ENGLISH_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_LANGUAGES = (
    *("de", "de_AT", "fr", "es", "it", "pt", "nl", "sv", "da", "nb", "fi", "pl", "cs", "sk"),
    *("hu", "ro", "ca", "sl", "hr", "tr", "el", "ru", "uk", "bg", "et", "lv", "lt"),
)
# In use, but not in Unicode's lists.
_ALSO = {"de": {"mrz": 3, "maerz": 3}, "es": {"setiembre": 9, "set": 9}}
_SHORTEST_PREFIX = 3
# A weekday adds nothing to a date, and has only to be one.
_WEEKDAY = 0

Names = dict[str, int]


def month_numbers(months: Collection[str], weekdays: Collection[str]) -> dict[str, int]:
    """These words' numbers, in the one language that knows most of them; 0 for a weekday.

    The words are in lower case. One that is unknown is left out, and so is one on which equally
    good languages differ: listopad is October in Croatian and November in Polish.
    """
    readings: list[Names] = []
    for month_names, day_names in _calendars():
        known = {word: _WEEKDAY for word in weekdays if unaccented(word) in day_names}
        known |= {
            word: month_names[key] for word in months if (key := unaccented(word)) in month_names
        }
        # English is commonest, and spares loading the rest.
        if not readings and len(known) == len({*months, *weekdays}):
            return known
        readings.append(known)
    most = max(map(len, readings))
    first, *rivals = [reading for reading in readings if len(reading) == most]
    return {
        w: number for w, number in first.items() if all(r.get(w, number) == number for r in rivals)
    }


def _calendars() -> Iterator[tuple[Names, Names]]:
    yield _numbered(_ENGLISH_MONTHS), _numbered(_ENGLISH_DAYS)
    yield from map(_calendar, _LANGUAGES)


def _numbered(names: str) -> Names:
    return _prefixes({name: number for number, name in enumerate(names.split(), 1)})


@cache
def _calendar(language: str) -> tuple[Names, Names]:
    from babel import Locale

    locale = Locale.parse(language)
    months, days = (
        {
            unaccented(name.lower()).rstrip("."): number
            # Slavic languages and Finnish inflect a month within a date.
            for context in ("format", "stand-alone")
            for width in ("abbreviated", "wide")
            for number, name in names[context][width].items()
        }
        for names in (locale.months, locale.days)
    )
    months = {name.removeprefix("de ").removeprefix("d\u2019"): n for name, n in months.items()}
    return _prefixes(months | _ALSO.get(language, {})), _prefixes(days)


def _prefixes(names: Names) -> Names:
    """Each name, and each start of it that starts no other."""
    meanings: dict[str, set[int]] = {}
    for name, number in names.items():
        for length in range(_SHORTEST_PREFIX, len(name)):
            meanings.setdefault(name[:length], set()).add(number)
    return {start: min(found) for start, found in meanings.items() if len(found) == 1} | names
