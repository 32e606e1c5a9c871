"""`python -m service.api.export`, run in the checkout, rewrites the committed OpenAPI document."""

import json
from pathlib import Path

from service.api.app import create_app


def document_text() -> str:
    return json.dumps(create_app().openapi(), indent=2) + "\n"


if __name__ == "__main__":
    Path("openapi/openapi.json").write_text(document_text())
