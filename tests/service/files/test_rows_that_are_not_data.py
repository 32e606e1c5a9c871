"""What frames the data is left out with a warning, and what only looks like it stays."""

import numpy as np
import pytest

DATA = [(round(2 + 0.7 * i, 1), round(50 + 9 * float(np.sin(i)), 1)) for i in range(12)]
X, Y = np.array(DATA).T


def lines(rows=slice(None), label=None):
    numbered = list(enumerate(DATA))[rows]
    return "".join(f"{'' if label is None else label(i) + ','}{x},{y}\n" for i, (x, y) in numbered)


def named(rows=slice(None)):
    return lines(rows, "P{}".format)


def statistic(label, function, rows=slice(None)):
    return f"{label},{function(X[rows]):.2f},{function(Y[rows]):.2f}\n"


def in_thirds(after=lambda part: "", before=lambda part: ""):
    parts = [slice(start, start + 4) for start in (0, 4, 8)]
    return "plot,x,y\n" + "".join(before(part) + named(part) + after(part) for part in parts)


PLAIN, NAMED = "x,y\n" + lines(), "plot,x,y\n" + named()
FIRST, REST = slice(5), slice(5, None)
FRAMED = {
    "units in brackets": "x,y\n(kg),(m2)\n" + lines(),
    "units": "x,y\nkg,m3/s\n" + lines(),
    "a dash for no unit": "x,y\n,-\n" + lines(),
    "per cent": "x,y\n,%\n" + lines(),
    "a logger's two rows": '"TOA5","hut"\n"x","y"\n"TS","cm"\n"","Avg"\n' + lines(),
    "widths and types": "# USGS\nx,y\n20d,14n\n" + lines(),
    "a rule": "x,y\n-----,-----\n" + lines(),
    "comments": f"x,y\n{lines(FIRST)}# recalibrated, twice, today\n#3,900\n{lines(REST)}",
    "commented rows": f"plot,x,y\n{named(FIRST)}#P,5,900\n// Q,6,900\n{named(REST)}",
    "headings": f"x,y\nSite A\n{lines(FIRST)}\nSite B\n{lines(REST)}",
    "two files joined": f"x,y\n{lines(FIRST)}x,y\n{lines(REST)}",
    "two files with units joined": f"x,y\ns,m\n{lines(FIRST)}x,y\ns,m\n{lines(REST)}",
    "a second table": f"{PLAIN}\nDaily figures\nx,y\n24,50.1\n48,51.3\n",
    "a second table under its title": f"{PLAIN}Table 2\nx,y\n24,50.1\n48,51.3\n",
    "a wider second table": f"{PLAIN}\nday,low,high\n1,2,3\n4,5,6\n",
    "a second table with labels": f"{NAMED}\nBy site\n\nsite,plots,area\nA,2,3\nB,5,6\n",
    "a narrower second table": f"{NAMED}\nsite,plots\nA,2\nB,5\n",
    "a second table of years": f"{NAMED}\nTable 2: by site\nsite,2019,2020\nA,2,3\n",
    "a summary under its title": f"{NAMED}\nSummary\nPlots,12,12\nSmallest,2,41\n",
    "headings between labelled rows": f"plot,x,y\n{named(FIRST)}\nSite B\n{named(REST)}",
    "a series' record": "x,y\nCDID,D7G7\nUnit,%\nRelease date,17-01-2024\nNotes,\n" + lines(),
    "an index's base": "x,y\n,2020=100\n" + lines(),
    "statistics as x": f"{PLAIN}Mean,50.1\nStDev,6.2\nCV %,12%\n",
    "a total as x": PLAIN + "Total,6\n",
    "totals of years as x": f"x,y\n{lines(FIRST)}2019 Total,250\n{lines(REST)}",
    "a total": NAMED + statistic("Grand total:", sum) + ",,\n",
    "a total that does not add up": NAMED + "Insgesamt,7,8\n",
    "a total on top": "plot,x,y\nTotal,7,8\n" + named(),
    "a total without a label": NAMED + statistic("", sum),
    "a total in an unknown language": NAMED + statistic("Samtals", sum),
    "means without labels": f"{PLAIN}\n{X.mean():.2f},{Y.mean():.2f}\n{X.std():.2f},1.5\n",
    "means with neither a word nor a gap": NAMED + statistic("", np.mean) + statistic("", np.std),
    "sums and means in an unknown language": NAMED + statistic("Σ", sum) + statistic("x̄", np.mean),
    "a whole above its parts": "plot,x,y\n" + statistic("World", sum) + named(),
    "subtotals without a label": in_thirds(lambda part: statistic("", sum, part)),
    "unknown statistics as x": f"{PLAIN}Median,50.1\n95th percentile,58\n",
    "all as x": PLAIN + "All years,50.1\n",
    "statistics": f"{NAMED}\nMean,1,2\nStd dev,3,4\nMin,5,6\nMax,7,8\n",
    "statistics without a gap": f"{NAMED}Average,1,2\nSD,3,4\nSkew,0,1\nn,12,12\n",
    "statistics in German": f"{NAMED}\nMittelwert,1,2\nStandardabweichung,3,4\nSchiefe,0,1\n",
    "extremes": f"{NAMED}Min,1,2\nMax,3,4\n",
    "subtotals": in_thirds(lambda part: statistic("Subtotal", sum, part)),
    "totals of parts": in_thirds(lambda part: statistic("Total", sum, part)),
    "a spreadsheet's subtotals": in_thirds(lambda p: statistic(f"R{p.start} Total", sum, p))
    + statistic("Grand Total", sum),
    "totals above their parts": in_thirds(before=lambda part: statistic("Total", sum, part)),
    "means of parts": in_thirds(
        lambda part: statistic("Mean", np.mean, part) + statistic("SD", np.std, part) + "\n"
    ),
    "notes": f"{PLAIN}\nCollected by hand\nin spring\n",
    "a source": PLAIN + "Source: our survey\n",
    "a source with commas": NAMED + "Quelle: Statistisches Amt, Bern, 2024, Tabelle 3\n",
    "a date of export": f"{PLAIN}__________\n© Office, 2024\nStand: 12.03.2024 / 10:11\n",
    "numbered footnotes": f"{PLAIN}1) provisional\n2) revised in 2020\n",
    "a legend": f"{PLAIN}\nSpecial value\n:,not available\np,provisional\n",
    "a code block": f"```csv\n{PLAIN}```\n",
}


@pytest.mark.parametrize("form", FRAMED)
def test_the_data_alone_are_read_and_the_rest_is_named(pairs, form):
    rows, codes = pairs(FRAMED[form])
    assert rows == DATA
    assert set(codes) == {"rows_skipped"}


def labelled(*labels):
    return "name,x,y\n" + lines(label=lambda i: labels[i % len(labels)])


OTHERS = [f"P{i}" for i in range(11)]
ONLY_DATA = {
    "a category called Total": labelled("Men", "Women", "Total"),
    "a rating called Average": labelled("Good", "Poor", "Average"),
    "a statistic in every row": labelled("min", "mean", "max"),
    "one statistic throughout": labelled("Total"),
    "Max comes last": labelled(*OTHERS, "Max"),
    "South Dakota comes last": labelled(*OTHERS, "SD"),
    "north and south": labelled("S", "N"),
    "a company called Total": labelled(*OTHERS[:5], "Total", *OTHERS[5:]),
    "films": labelled(*OTHERS[:5], "Mean Girls", *OTHERS[6:], "Total Recall"),
    "the name of x as a label": labelled("X", "Y"),
    "numbered with #": "name,x,y\n" + lines(label="#{}".format),
    "some rows without a label": labelled("a", "b", "c", ""),
    "colours": labelled("#ff0000", "#00ff00"),
    "an error in a column that is not used": labelled("a", "b", "#N/A", "#DIV/0!"),
    "empty rows between parts": in_thirds(lambda part: "\n"),
    "a last row after a gap": f"x,y\n{lines(slice(11))}\n{lines(slice(11, 12))}",
}


@pytest.mark.parametrize("form", ONLY_DATA)
def test_data_that_look_like_a_frame_stay_without_a_warning(pairs, form):
    assert pairs(ONLY_DATA[form]) == (DATA, [])


@pytest.mark.parametrize("order", [1, -1])
def test_a_series_that_doubles_is_no_total(pairs, order):
    rows = [(2**power, 2**power) for power in range(11)][::order]
    assert pairs("x,y\n" + "".join(f"{x},{y}\n" for x, y in rows)) == (rows, [])


def test_the_warning_says_which_rows_and_how_many(read):
    (note,) = read(FRAMED["subtotals"]).notes
    assert note.message.startswith("Left out 3 rows of totals or statistics: rows 6, 11, 16 ('Sub")


def test_totals_and_comments_can_be_kept(pairs):
    assert pairs(NAMED + "Total,7,8\n", keep=["summaries"]) == ([*DATA, (7, 8)], [])
    assert pairs(NAMED + "#1 pencil,7,8\n", keep=["comments"]) == ([*DATA, (7, 8)], [])


def test_a_total_is_a_group_of_its_own_when_its_column_makes_the_groups(read):
    content = "g,x,y\n" + "".join(f"a,{x},{x}\nb,{x},7\nTotal,{x},{x + 7}\n" for x in range(5, 9))
    data = read(content, group="g")
    assert (data.samples["Total"].y.tolist(), data.notes) == ([12, 13, 14, 15], [])
    assert read(content).samples[None].rows == 8


def test_a_row_with_only_its_label_is_missing_and_not_a_note(read):
    data = read(NAMED + "P12,,\n")
    assert (data.samples[None].rows, data.notes) == (13, [])


@pytest.mark.parametrize("content", ["y\n1\n2\nabc\n", "y\nabc\n1\n2\n", "n,y\na,1\nb,abc\nc,2\n"])
def test_a_word_in_place_of_a_value_is_an_error_and_not_a_note(refusal, content):
    assert "'abc' is not a number" in refusal(content, "y", None).message
