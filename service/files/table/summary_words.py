"""The words that label a row of totals or statistics, as patterns."""

import pyarrow as pa

from engine.base.arrays import Mask
from service.files.values.cells import ends_with_any, matches, starts_with_any
from service.files.values.missing import without_missing
from service.files.values.yes_no import holds_yes_no

SUBTOTAL = "sub-?\\s?tota(le?s?|al)|zwischensumme|sous[- ]total|delsumma|小計|小计"
TOTAL = (
    "tota(le?s?|al|lt|ux)|su(m|mme|mma|ma)|soma|(ins)?gesamt(summe|ergebnis)?|zusammen|ergebnis"
    "|ensemble|i alt|yhteensä|razem|ogółem|celkem|összesen|toplam|итого|всего|合計|合计|总计|합계"
)
MEAN = (
    "means?|averages?|avg|median[ae]?|médiane|mittel(wert)?|durchschnitt|moyenne|m[eé]dia"
    "|promedio|gemiddelde?|medel(värde)?|gennemsnit|keskiarvo|średnia|průměr|среднее|平均"
)
# These count only beside another summary, or set apart from the data.
OTHER = (
    r"m(in|ax|ín|áx)(imum|imo)?|s\.?[de]\.?m?|st(d|andard)?\.? ?(dev(iation)?|err(or)?)|std"
    "|var(iance|ianz)?|count|n|range|mode|cv|iqr|q[13]|all( [a-z]+)?|overall|anzahl|stabw"
    "|standardabweichung|[eé]cart[- ]type|lowest|highest|skew(ness)?|kurtosis|number of .*"
)
PLAIN = f"{SUBTOTAL}|{TOTAL}|{MEAN}"
# The word with what changes nothing: Grand total:, Mean (n=30), Total général.
ALONE = r"(?i)[-=*\s]*(grand |overall )?({})( g[eé]n[eé]ral| geral)?[-=*:.%\s]*(\(.*\):?)?"
# The word within a label: North Total, Sum of 2019.
WITHIN = r"(?i)(.*[^\w\x{{c0}}-\x{{4ff}}])?({})([^\w\x{{c0}}-\x{{4ff}}].*)?"
_ANY = f"{WITHIN.format(PLAIN)}|{ALONE.format(OTHER)}"
_LETTERS = bytes([*range(ord("A"), ord("Z") + 1), *range(ord("a"), 256), *b":.)%"])


def has_summary_word(column: pa.Array) -> Mask:
    rows = starts_with_any(column, _LETTERS) | ends_with_any(column, _LETTERS)
    if rows.any():
        rows[rows] = matches(column if rows.all() else column.filter(rows), _ANY)
    # N is also no.
    if rows.any() and holds_yes_no(without_missing(column)):
        rows[:] = False
    return rows
