"""Swagger UI, at /docs."""

from pathlib import Path

import pytest

ENGEL = Path(__file__).parents[2] / "examples" / "engel.csv"


@pytest.mark.parametrize(
    ("operation", "typed"),
    [
        ("submit_job_from_file", {"x": "income", "y": "food_spending"}),
        ("submit_batch_from_file", {"x": "income", "group": "income"}),
        ("list_file_columns", {}),
    ],
)
def test_a_file_and_its_columns_are_enough_to_try_an_upload(page, stack, operation, typed):
    page.clock.install()
    page.goto(f"{stack.url}/docs")
    form = page.locator(f"#operations-files-{operation}")
    form.locator(".opblock-summary-control").click()
    form.get_by_role("button", name="Try it out").click()
    form.locator("input[type=file]").set_input_files(ENGEL)
    for name, column in typed.items():
        form.locator(f'tr[data-property-name="{name}"] input[type=text]').fill(column)
    # Swagger UI takes in what was typed only after a pause, and shows no sign of having done so.
    page.clock.run_for(1_000)
    with page.expect_response(lambda reply: "/v1/" in reply.url) as reply:
        form.get_by_role("button", name="Execute").click()
    assert reply.value.ok, reply.value.text()
