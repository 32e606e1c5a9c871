"""What a job is asked to do, and the form in which that is stored."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import orjson
from pydantic import BaseModel

from engine.base.warning import BandWarning
from engine.data.dates import Axis
from engine.options import BandOptions
from engine.request.cost import estimate_cost
from engine.request.defaults import sizes, with_seed
from engine.sample import Label, Sample
from workers.store.scripts import Fields

# The version of the stored records. Raise it with any change that an older worker would misread.
FORMAT = 2
# The fields of a record that `unpack` reads.
INPUT_FIELDS = ("format", "spec", "arrays")
# What Redis spends on a job besides its text and arrays: field names and index entries.
RECORD_BYTES = 2_000

_FLOAT = np.dtype("<f8")
# Room kept for a result until its size is known: a number in JSON, and the text around the arrays.
_NUMBER_BYTES = 20
_RESULT_TEXT_BYTES = 2_000
# The estimate, the two limits, the standard error and at_risk.
_RESULT_ARRAYS = 5
# The difference, and each of the two groups.
_COMPARED_CURVES = 3


class Columns(BaseModel, frozen=True):
    """The names that the data had in a file, for a plot's axes."""

    x: list[str]
    y: str | None = None


@dataclass(frozen=True)
class Work:
    """One band to compute."""

    sample: Sample
    options: BandOptions
    label: str | None = None
    webhook_url: str | None = None
    columns: Columns | None = None
    # What was assumed in reading a file. The result lists these first.
    warnings: Sequence[BandWarning] = ()


class _Spec(BaseModel):
    """Everything about the input but its numbers, which follow as x, then each column in turn.

    Fingerprints are made from this. So keep the fields' order, and give a new one a default.
    """

    options: BandOptions
    rows: int
    covariates: int
    axis: Axis
    has_y: bool
    has_weights: bool
    columns: Columns | None
    warnings: list[BandWarning] = []
    further_columns: list[str] = []
    compare_names: tuple[Label, ...] = ()

    def column_names(self) -> list[str]:
        return ["y"] * self.has_y + ["weights"] * self.has_weights + self.further_columns

    def as_given(self) -> str:
        """Without defaults, so that a release which adds an option knows an earlier request."""
        return self.model_dump_json(exclude_defaults=True)


@dataclass(frozen=True)
class Packed:
    """Work as it is sent to Redis."""

    label: bytes
    webhook_url: bytes
    spec: bytes
    arrays: bytes
    result_bytes: int
    # A rough figure for the time that it needs.
    seconds: float
    # The spec as it was asked for: without a seed that we drew.
    given: str
    # Equal for equal requests.
    fingerprint: bytes

    @property
    def input_bytes(self) -> int:
        parts = (self.label, self.webhook_url, self.spec, self.arrays)
        return RECORD_BYTES + sum(map(len, parts))

    def as_if_warned(self, warnings: Sequence[BandWarning]) -> "Packed":
        """With the fingerprint that it would have if the reader of its file had said this."""
        spec = _Spec.model_validate_json(self.given)
        spec.warnings = list(warnings)
        texts = (orjson.loads(text or b"null") for text in (self.label, self.webhook_url))
        return replace(self, fingerprint=_fingerprint(self.arrays, spec.as_given(), *texts))


class UnknownFormatError(Exception):
    """A record was written by a release that this one cannot read."""


def pack_text(text: str | None) -> bytes:
    """JSON, so that empty text differs from none."""
    return b"" if text is None else orjson.dumps(text)


def pack(work: Work) -> Packed:
    """Fix the seed, so that every attempt gives the same band, and turn the work into bytes."""
    sample = work.sample
    spec = _Spec(
        options=work.options,
        rows=sample.rows,
        covariates=sample.covariates,
        axis=sample.axis,
        has_y=sample.y is not None,
        has_weights=sample.weights is not None,
        columns=work.columns,
        warnings=list(work.warnings),
        further_columns=[name for name in sample.columns if name not in ("y", "weights")],
        compare_names=sample.compare_names,
    )
    arrays = b"".join(
        np.ascontiguousarray(values, _FLOAT).ravel().data
        for values in (sample.x, *(sample.columns[name] for name in spec.column_names()))
    )
    given = spec.as_given()
    spec.options = with_seed(work.options)
    points = sizes(work.options, sample.covariates).reported_points
    curves = 1 if sample.compare is None else _COMPARED_CURVES
    numbers = points * (sample.covariates + curves * _RESULT_ARRAYS)
    return Packed(
        label=pack_text(work.label),
        webhook_url=pack_text(work.webhook_url),
        spec=spec.model_dump_json().encode(),
        arrays=arrays,
        result_bytes=_RESULT_TEXT_BYTES + numbers * _NUMBER_BYTES,
        seconds=estimate_cost(sample, work.options).seconds,
        given=given,
        fingerprint=_fingerprint(arrays, given, work.label, work.webhook_url),
    )


def _fingerprint(arrays: bytes, *texts: str | None) -> bytes:
    digest = hashlib.sha256(orjson.dumps(texts))
    digest.update(arrays)
    return digest.digest()


def unpack(stored: Fields) -> Work:
    """The sample, options and column names of a stored job. The arrays are read-only."""
    if int(stored["format"]) > FORMAT:
        raise UnknownFormatError(
            f"This job is stored in format {int(stored['format'])}, and this release reads up to "
            f"{FORMAT}. Upgrade every process, then submit it again."
        )
    spec = _Spec.model_validate_json(stored["spec"])
    numbers = np.frombuffer(stored["arrays"], _FLOAT)
    x, rest = np.split(numbers, [spec.rows * spec.covariates])
    names = spec.column_names()
    sample = Sample(
        x=x.reshape(spec.rows, spec.covariates),
        axis=spec.axis,
        compare_names=spec.compare_names,
        **dict(zip(names, rest.reshape(len(names), spec.rows), strict=True)),
    )
    return Work(sample, spec.options, columns=spec.columns, warnings=spec.warnings)
