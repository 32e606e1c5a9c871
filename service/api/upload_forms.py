"""The multipart forms of the upload routes, turned into work by a reader process."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

from fastapi import UploadFile
from pydantic import Field

from engine.options import BandOptions
from service.api import limits
from service.api.columns import MAX_COVARIATES
from service.api.fields import MAX_LABEL_LENGTH, RequestFields, parse_fields
from service.api.json_bodies import read_options
from service.api.problems import InvalidRequestError, ProblemError
from service.files.column_list import ColumnList
from service.files.errors import FileError, quoted
from service.files.options import ColumnName, Columns, FileLimits, FileOptions, Roles
from workers.settings import ENV_PREFIX, Settings
from workers.store import work as stored
from workers.store.jobs import Submission

# The status, code and setting for each way in which a file can be too large.
_LIMITS = {
    "too_many_rows": (422, "limit_exceeded", "max_rows"),
    "too_many_groups": (422, "limit_exceeded", "max_batch_items"),
    "unpacks_too_large": (413, "body_too_large", "max_body_bytes"),
}


class FileForm(FileOptions):
    file: UploadFile = Field(
        description="Text, a workbook, Parquet or JSON, perhaps compressed, under any name."
    )

    async def split(self) -> tuple[Self, list[bytes]]:
        """The form without its open file, so that it pickles, and that file's content."""
        return self.model_copy(update={"file": None}), [await self.file.read()]

    def column_list(self, content: bytes, settings: Settings) -> ColumnList:
        # Arrow takes a while to load, and many services never see a file.
        from service.files.describe import list_columns

        with _as_problem():
            return list_columns(content, self, _limits(settings))


class _BandForm(Roles, FileForm):
    x: list[ColumnName] = Field(
        min_length=1, max_length=MAX_COVARIATES, description="A column's name; repeat for several."
    )
    options: str = Field(
        default="{}", description="The other fields of a band request, as a JSON object."
    )

    def _fields(self) -> RequestFields:
        given = read_options(self.options, type(self).model_fields)
        return parse_fields({"kind": "density" if self.y is None else "regression", **given})

    def _works(
        self, content: bytes, options: BandOptions, group: str | None, settings: Settings
    ) -> list[stored.Work]:
        from service.files.read import read_file

        roles = {role: getattr(self, role) for role in Roles.model_fields}
        columns = Columns(x=tuple(self.x), group=group, **roles)
        with _as_problem():
            data = read_file(content, columns, self, _limits(settings), options)
        names = stored.Columns(x=list(data.columns.x), y=data.columns.y)
        return [
            stored.Work(sample, data.adapted(options), label, columns=names, warnings=data.notes)
            for label, sample in data.samples.items()
        ]


class JobForm(_BandForm):
    def submission(self, content: bytes, settings: Settings) -> Submission:
        fields = self._fields()
        (work,) = self._works(content, fields.options, None, settings)
        work = replace(work, label=fields.label, webhook_url=fields.webhook_url)
        return Submission("job", [limits.admit(work, settings)])


class BatchForm(_BandForm):
    group: ColumnName = Field(description="The column whose values split the rows into jobs.")

    def submission(self, content: bytes, settings: Settings) -> Submission:
        fields = self._fields()
        limits.check_webhook(fields.webhook_url, settings)
        works = self._works(content, fields.options, self.group, settings)
        for label in (work.label or "" for work in works):
            if len(label) > MAX_LABEL_LENGTH:
                fault = f"{quoted(label)} is past the {MAX_LABEL_LENGTH:,} characters of a label"
                raise InvalidRequestError(("group", fault))
        jobs = limits.admit_all(works, settings)
        return Submission("batch", jobs, fields.label, fields.webhook_url)


def _limits(settings: Settings) -> FileLimits:
    return FileLimits(settings.max_rows, settings.max_batch_items, settings.max_body_bytes)


@contextmanager
def _as_problem() -> Iterator[None]:
    try:
        yield
    except FileError as error:
        if error.code not in _LIMITS:
            raise ProblemError(422, error.code, error.message) from None
        status, code, setting = _LIMITS[error.code]
        detail = f"{error.message} The limit comes from {ENV_PREFIX}{setting.upper()}."
        raise ProblemError(status, code, detail) from None
