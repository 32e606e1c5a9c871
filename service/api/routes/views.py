"""A job's band as CSV or as a plot, and a batch's bands as one plot."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import anyio
from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel

from service.api.caller import Caller, FinishedJob
from service.api.problems import InvalidRequestError, ProblemError, documented
from service.views.findings import findings
from service.views.picture import DEFAULT_WIDTH, ImageFormat, Picture
from service.views.sheet import MOST_PANELS, Sheet, first_that_fit
from service.views.table import band_csv, long_csv
from workers.store.records import Document

router = APIRouter(prefix="/v1", tags=["views"])

# An SVG opened in a browser is a document: it may style itself, and nothing more.
_INERT = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}
_MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml"}
_WIDTH = Query(ge=320, le=1_600, description="In CSS pixels. A PNG has twice as many.")
_NOTES = Query(description="False leaves out the warnings, to show them in your own way.")
_LOG_Y = Query(description="A logarithmic y axis.")
_FORM = Query(
    description="long gives every curve, one row a point: groups, differences, seasons, centiles "
    "and prediction limits."
)
_TABLES = {"wide": band_csv, "long": long_csv}


class Findings(BaseModel):
    findings: list[str]


def _returning(media_type: str) -> dict[str, Any]:
    schema = {"type": "string", **({"format": "binary"} if media_type == "image/png" else {})}
    content = {"content": {media_type: {"schema": schema}}}
    return {"response_class": Response, "responses": {200: content, **documented(404, 409)}}


class _JobPlotter:
    def __init__(
        self,
        id: str,
        caller: Caller,
        width: Annotated[int, _WIDTH] = DEFAULT_WIDTH,
        compare: Annotated[
            str | None, Query(description="The id of another job, whose band is drawn in outline.")
        ] = None,
        notes: Annotated[bool, _NOTES] = True,
        log_y: Annotated[bool, _LOG_Y] = False,
    ) -> None:
        self._id, self._caller, self._compare = id, caller, compare
        self._sheet = Sheet((), width, band_notes=notes, log_y=log_y)

    async def reply(self, image_format: ImageFormat) -> Response:
        async with self._caller.turn_at(self._caller.backend.plots):
            picture = _picture(await self._caller.finished_job(self._id))
            if self._compare:
                other = _picture(await self._caller.finished_job(self._compare))
                picture = _overlaid(picture, other)
            return await _image(replace(self._sheet, pictures=[picture]), image_format)


class _BatchPlotter:
    def __init__(
        self,
        id: str,
        caller: Caller,
        width: Annotated[int | None, _WIDTH] = None,
        start: Annotated[
            int, Query(ge=0, description="Skip this many of the batch's jobs, to see later ones.")
        ] = 0,
        shared_axes: Annotated[
            bool, Query(description="Whether panels of the same quantities have the same limits.")
        ] = True,
        together: Annotated[
            bool,
            Query(description="Draw the bands on one pair of axes, in colours, and not as panels."),
        ] = False,
        notes: Annotated[bool, _NOTES] = True,
        log_y: Annotated[bool, _LOG_Y] = False,
    ) -> None:
        self._id, self._caller, self._start = id, caller, start
        self._sheet = Sheet(
            (), width, shared_axes, band_notes=notes, log_y=log_y, together=together
        )

    async def reply(self, image_format: ImageFormat) -> Response:
        async with self._caller.turn_at(self._caller.backend.plots):
            batch = await self._caller.store.read("batch", self._id)
            places, pictures = await self._first_bands(batch["job_ids"])
            if not pictures:
                jobs = f"no job from start={self._start} on" if self._start else "no job"
                detail = f"No result: {jobs} has succeeded. The batch has {_counted(batch)}."
                raise ProblemError(409, "no_result", detail)
            shown = first_that_fit(pictures)
            remarks = _left_out(batch, len(shown), places[len(shown) - 1] + 1)
            sheet = replace(self._sheet, pictures=shown, title=batch["label"], remarks=remarks)
            return await _image(sheet, image_format)

    async def _first_bands(self, job_ids: list[str]) -> tuple[list[int], list[Picture]]:
        """With the place of each in the batch, from 0."""
        place_of = {job_id: place for place, job_id in enumerate(job_ids)}
        places, pictures = [], []
        async for jobs in self._caller.store.read_jobs(job_ids[self._start :]):
            for job in (job for job in jobs if job["status"] == "succeeded"):
                picture = _picture(await self._caller.finished_job(job["id"]))
                places.append(place_of[job["id"]])
                pictures.append(replace(picture, title=picture.title or f"items[{places[-1]}]"))
                if len(pictures) == MOST_PANELS:
                    return places, pictures
        return places, pictures


@router.get("/jobs/{id}/result.csv", **_returning("text/csv"))
async def get_job_csv(
    id: str, caller: Caller, form: Annotated[Literal["wide", "long"], _FORM] = "wide"
) -> Response:
    """The band, one row a point. A null is an empty cell."""
    async with caller.turn_at(caller.backend.tables):
        table = await anyio.to_thread.run_sync(_TABLES[form], await caller.band(id))
    return Response(table, media_type="text/csv")


@router.get("/jobs/{id}/findings", responses=documented(404, 409))
async def get_job_findings(id: str, caller: Caller) -> Findings:
    """What the band shows, in plain sentences. The first is the answer."""
    async with caller.turn_at(caller.backend.tables):
        picture = _picture(await caller.finished_job(id))
        return Findings(findings=await anyio.to_thread.run_sync(findings, picture))


@router.get("/jobs/{id}/plot.png", **_returning(_MEDIA_TYPES["png"]))
async def get_job_png(plotter: Annotated[_JobPlotter, Depends()]) -> Response:
    """The data, the estimate and the band; for several covariates, maps."""
    return await plotter.reply("png")


@router.get("/jobs/{id}/plot.svg", **_returning(_MEDIA_TYPES["svg"]))
async def get_job_svg(plotter: Annotated[_JobPlotter, Depends()]) -> Response:
    """The same plot, with its text as text."""
    return await plotter.reply("svg")


@router.get("/batches/{id}/plot.png", **_returning(_MEDIA_TYPES["png"]))
async def get_batch_png(plotter: Annotated[_BatchPlotter, Depends()]) -> Response:
    """A panel for each job that has succeeded so far, up to 24. The image says what it omits."""
    return await plotter.reply("png")


@router.get("/batches/{id}/plot.svg", **_returning(_MEDIA_TYPES["svg"]))
async def get_batch_svg(plotter: Annotated[_BatchPlotter, Depends()]) -> Response:
    """The same panels, with their text as text."""
    return await plotter.reply("svg")


def _picture(job: FinishedJob) -> Picture:
    x_names, y_name = (job.columns.x, job.columns.y) if job.columns else ([], None)
    return Picture(job.band, job.sample, x_names, y_name, job.label)


def _overlaid(picture: Picture, other: Picture) -> Picture:
    if picture.sample.covariates > 1 or picture.axes_key() != other.axes_key():
        message = (
            "needs two bands of one covariate with the same kind, derivative and type of x, "
            "and either both or neither for a difference"
        )
        raise InvalidRequestError(("compare", message))
    return replace(picture, compared=other.band)


def _counted(batch: Document) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in batch["counts"].items() if count)


def _left_out(batch: Document, shown: int, next_start: int) -> list[str]:
    total = len(batch["job_ids"])
    if shown == total:
        return []
    remark = f"Shows {shown} of the batch's {total:,} jobs ({_counted(batch)})."
    if shown < batch["counts"]["succeeded"] and next_start < total:
        remark += f" For later ones, ask with start={next_start}."
    return [remark]


async def _image(sheet: Sheet, image_format: ImageFormat) -> Response:
    def run() -> bytes:
        # matplotlib takes a second to load: here that delays neither start-up nor the event loop.
        from service.views.plot import render

        return render(sheet, image_format).content

    content = await anyio.to_thread.run_sync(run)
    return Response(content, media_type=_MEDIA_TYPES[image_format], headers=_INERT)
