"""The committed OpenAPI document is current, and true."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from service.api.export import document_text
from tests.calls import WAIT

DOCUMENT = Path(__file__).parents[2] / "openapi" / "openapi.json"


def test_the_committed_document_is_current():
    assert DOCUMENT.read_text() == document_text(), "run: python -m service.api.export"


@pytest.mark.parametrize("path", ["/v1/jobs", "/v1/batches"])
def test_every_example_gives_a_band(client, path):
    body = json.loads(DOCUMENT.read_text())["paths"][path]["post"]["requestBody"]
    examples = body["content"]["application/json"]["examples"].values()
    replies = [client.post(path, json=e["value"], headers=WAIT).json() for e in examples]
    job_ids = [id for reply in replies for id in reply.get("job_ids", [reply["id"]])]
    assert {client.get(f"/v1/jobs/{id}").json()["status"] for id in job_ids} == {"succeeded"}


def test_the_docs_page_loads_nothing_from_elsewhere(client):
    assets = re.findall(r'(?:src|href)="([^"]+)"', client.get("/docs").text)
    assert len(assets) >= 2
    assert all(url.startswith("/") and client.get(url).is_success for url in assets)


def test_schemathesis_finds_no_500_and_no_reply_outside_the_schema(new_stack, tmp_path):
    stack = new_stack(max_work_seconds=1)
    stack.start(slots=1)
    checks = (
        "not_a_server_error,status_code_conformance,content_type_conformance,"
        "response_headers_conformance,response_schema_conformance"
    )
    command = [Path(sys.executable).with_name("schemathesis"), "run", DOCUMENT, "--url", stack.url]
    command += ["--checks", checks, "--phases", "examples,fuzzing", "--max-examples", "4"]
    command += ["--seed", "1", "--suppress-health-check", "all", "--request-timeout", "90"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert stack.apis[0].events("job_accepted")
