"""One band for each group of a table's rows, gathered in one data frame."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from curveband_client import frames, requests
from curveband_client.named import group_columns
from curveband_client.records import Job
from curveband_client.values import as_label, as_rows, plain_fields

# As the service calls the rows of a file that have no group.
_BLANK = "(blank)"
# A group's column gets a prefix if it has one of these names, or another that the bands bring.
_OURS = ("x", "estimate", "lower", "upper", "standard_error", "at_risk", "curve", "label", "error")


class Groups:
    """The rows of each value of `group`, in order of appearance."""

    def __init__(self, group: Any, data: Any, fields: Mapping[str, Any]) -> None:
        columns = group_columns(group, data)
        self._names = list(columns)
        self._is_polars = type(group if data is None else data).__module__.startswith("polars")
        plain = (plain_fields({"group": column})["group"] for column in columns.values())
        rows: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for row, key in enumerate(zip(*plain, strict=True)):
            rows[key].append(row)
        # The frame gets the caller's own values, such as dates, and not their JSON.
        given = as_rows(columns.values())
        self._keys = [given[own[0]] for own in rows.values()]
        labels = [as_label([_BLANK if part is None else part for part in key]) for key in rows]
        self.request = requests.for_groups(
            requests.band_request(fields, data), list(zip(labels, rows.values(), strict=True))
        )

    def frame(self, jobs: Sequence[Job], *, long: bool) -> Any:
        """A group without a band has one row, which holds its `error`."""
        # The other groups' bands bring their columns. Without any, the main ones are still there.
        lacking = () if any(job.result for job in jobs) else ("x", "estimate", "lower", "upper")
        failed: frames.Table = {name: [None] for name in lacking}
        bands = [
            frames.columns_of_band(vars(job.result), long=long) if job.result else failed
            for job in jobs
        ]
        taken = set(_OURS).union(*bands)
        names = [f"group_{name}" if name in taken else name for name in self._names]
        tables = []
        for key, job, band in zip(self._keys, jobs, bands, strict=True):
            rows = len(band.get("estimate", [None]))
            keys = {name: [value] * rows for name, value in zip(names, key, strict=True)}
            tables.append(keys | band | {"error": [failure(job)] * rows})
        whole = frames.stacked(tables)
        whole["error"] = whole.pop("error")
        return (frames.to_polars if self._is_polars else frames.to_pandas)(whole, given=names)


def failure(job: Job) -> str | None:
    return None if job.result else str(job.error or "The job was cancelled.")
