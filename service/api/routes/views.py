"""A job's band as CSV, or as a plot."""

from typing import Annotated, Any

import anyio
from fastapi import APIRouter, Depends, Query, Response

from service.api.caller import Caller, FinishedJob
from service.api.problems import InvalidRequestError, documented
from service.views.picture import DEFAULT_WIDTH, ImageFormat, Picture
from service.views.table import band_csv

router = APIRouter(prefix="/v1/jobs/{id}", tags=["views"])

# Plots are drawn one at a time in any case. Waiting here holds neither a thread nor a job's data.
_DRAWING = anyio.Lock()
# An SVG opened in a browser is a document: it may style itself, and nothing more.
_INERT = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}
_MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml"}


def _returning(media_type: str) -> dict[str, Any]:
    schema = {"type": "string", **({"format": "binary"} if media_type == "image/png" else {})}
    content = {"content": {media_type: {"schema": schema}}}
    return {"response_class": Response, "responses": {200: content, **documented(404, 409)}}


class _Plotter:
    def __init__(
        self,
        id: str,
        caller: Caller,
        width: Annotated[
            int, Query(ge=320, le=1_600, description="In CSS pixels. A PNG has twice as many.")
        ] = DEFAULT_WIDTH,
        compare: Annotated[
            str | None, Query(description="The id of another job, whose band is drawn in outline.")
        ] = None,
    ) -> None:
        self._id, self._caller, self._width, self._compare = id, caller, width, compare

    async def reply(self, image_format: ImageFormat) -> Response:
        async with _DRAWING:
            job = await self._caller.finished_job(self._id)
            other = await self._caller.finished_job(self._compare) if self._compare else None
            picture = _picture(job, other)
            image = await anyio.to_thread.run_sync(_render, picture, image_format, self._width)
        return Response(image, media_type=_MEDIA_TYPES[image_format], headers=_INERT)


@router.get("/result.csv", **_returning("text/csv"))
async def get_job_csv(id: str, caller: Caller) -> Response:
    """The band, one row a point. A null is an empty cell."""
    job = await caller.finished_job(id)
    return Response(await anyio.to_thread.run_sync(band_csv, job.band), media_type="text/csv")


@router.get("/plot.png", **_returning(_MEDIA_TYPES["png"]))
async def get_job_png(plotter: Annotated[_Plotter, Depends()]) -> Response:
    """The data, the estimate and the band; for several covariates, maps."""
    return await plotter.reply("png")


@router.get("/plot.svg", **_returning(_MEDIA_TYPES["svg"]))
async def get_job_svg(plotter: Annotated[_Plotter, Depends()]) -> Response:
    """The same plot, with its text as text."""
    return await plotter.reply("svg")


def _picture(job: FinishedJob, other: FinishedJob | None) -> Picture:
    if other is not None and (job.sample.covariates > 1 or _axes(job) != _axes(other)):
        message = "needs two bands of one covariate, with the same kind, derivative and type of x"
        raise InvalidRequestError(("compare", message))
    x_names, y_name = (job.columns.x, job.columns.y) if job.columns else ([], None)
    return Picture(job.band, job.sample, x_names, y_name, job.label, other.band if other else None)


def _axes(job: FinishedJob) -> tuple[object, ...]:
    settings = job.band.settings
    return settings.kind, settings.derivative, job.sample.covariates, job.sample.axis == "number"


def _render(picture: Picture, image_format: ImageFormat, width: int) -> bytes:
    # matplotlib takes a second to load: here that delays neither start-up nor the event loop.
    from service.views.plot import render

    return render([picture], image_format, width)
