"""Jobs and batches from an uploaded file. Even a small one may unpack to a large table."""

from typing import Annotated

from fastapi import APIRouter, Form, Response

from service.api import replies
from service.api.caller import Caller, Submitter
from service.api.problems import documented
from service.api.upload_forms import BatchForm, FileForm, JobForm
from service.files.column_list import ColumnList

router = APIRouter(prefix="/v1", tags=["files"])

_MULTIPART = "multipart/form-data"


@router.post("/jobs/from-file", **replies.submit_route("job"))
async def submit_job_from_file(
    form: Annotated[JobForm, Form(media_type=_MULTIPART)], submitter: Submitter
) -> Response:
    """Ask for a band from the columns of a file."""
    form, content = await form.split()
    return await submitter.submit(await submitter.caller.in_reader(form.submission, content))


@router.post("/batches/from-file", **replies.submit_route("batch"))
async def submit_batch_from_file(
    form: Annotated[BatchForm, Form(media_type=_MULTIPART)], submitter: Submitter
) -> Response:
    """Ask for one band for each value of the column `group`, which becomes the job's label."""
    form, content = await form.split()
    return await submitter.submit(await submitter.caller.in_reader(form.submission, content))


@router.post("/files/columns", responses=documented(400, 413))
async def list_file_columns(
    form: Annotated[FileForm, Form(media_type=_MULTIPART)], caller: Caller
) -> ColumnList:
    """The columns of a file and what they hold, to choose from. Nothing is stored."""
    form, content = await form.split()
    return await caller.in_reader(form.column_list, content)
