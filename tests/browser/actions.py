"""What a user does on the page."""

from playwright.sync_api import expect

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def press(page, name):
    page.get_by_role("button", name=name).click()


def drop(page, text, name="data.csv"):
    page.evaluate(DROP, [name, text])
    expect(page.get_by_role("status")).to_contain_text("Choose the columns")


def expect_band(page, rows):
    expect(page.get_by_role("status")).to_contain_text(f"{rows} rows used")
    assert page.locator("#plot").evaluate("image => image.naturalWidth") > 0
