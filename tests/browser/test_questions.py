"""The questions about the data: what is filled in, what is sent, and what the answer says."""

import json
import re
from urllib.parse import urlsplit

import numpy as np
from playwright.sync_api import expect

from tests.browser.actions import drop, expect_band, press


def table(**columns):
    rows = zip(*columns.values(), strict=True)
    return "\n".join(",".join(map(str, row)) for row in [columns, *rows])


def computed(page, client, rows):
    """The result behind the band that the page shows."""
    with page.expect_response("**/from-file") as submitted:
        press(page, "Compute the band")
    expect_band(page, rows)
    return client.get(submitted.value.headers["location"]).json()["result"]


def sent(page):
    """The columns' fields, and the options, in the curl command."""
    fields = dict(re.findall(r"--form-string '(\w+)=(.*)'", page.locator("#curl").inner_text()))
    return fields, json.loads(fields.pop("options"))


def test_a_trial_is_recognised_and_the_page_says_where_the_groups_differ(page, client):
    random = np.random.default_rng(1)
    patient, week = np.repeat(np.arange(60), 6), np.tile(np.arange(6), 60) + random.random(360)
    treated = patient % 2
    score = treated * np.maximum(week - 2, 0) + random.normal(0, 0.3, 60)[patient]
    score += random.normal(0, 0.3, 360)
    arm = np.where(treated, "<b>drug", "placebo")
    drop(page, table(patientId=patient, arm=arm, week=week, score=score))
    expect(page.get_by_label("Is it a series over time?")).to_be_hidden()
    band = computed(page, client, 360)

    fields, options = sent(page)
    assert fields == {"x": "week", "y": "score", "cluster": "patientId", "compare": "arm"}
    assert (options["baseline"], options["scope"]) == ("placebo", "simultaneous")
    last = band["nonzero"][-1]
    stretch = f"from {last['low']:.3g} to {last['high']:.3g}"
    findings = page.get_by_role("list", name="Findings")
    expect(findings).to_contain_text("<b>drug minus placebo")
    expect(findings).to_contain_text(re.compile(f"The curve of <b>drug is higher .*{stretch}"))
    expect(page.locator("#assumed")).to_contain_text("same subject")


def test_an_answer_outlasts_suggestions_and_a_hidden_question_is_not_sent(page, client):
    random = np.random.default_rng(2)
    price, visitors = np.exp(random.uniform(0, 4, 200)), random.integers(50, 90, 200)
    orders = random.binomial(visitors, 0.3)
    drop(page, table(price=price, visitors=visitors, orders=orders, copies=visitors % 3 + 1))
    assert computed(page, client, 200)["settings"]["outcome"] == "binary"
    assert sent(page)[0] == {"x": "price", "y": "orders", "trials": "visitors"}

    page.get_by_label("What is y?").select_option("continuous")
    page.get_by_label("The curve of what?").select_option("percentile")
    page.get_by_label("Which percentile?").fill("90")
    page.get_by_text("More options").click()
    page.get_by_label("How does x run?").select_option("log")
    page.get_by_label("Do the rows have weights?").select_option("copies")
    page.get_by_label("What does a weight say?").select_option("frequency")
    press(page, "Compute the band")
    expect(page.locator("#assumed")).to_contain_text("0.9 quantile")
    fields, options = sent(page)
    assert fields == {"x": "price", "y": "orders", "weights": "copies"}
    assert {"x_scale": "log", "weight_type": "frequency"}.items() <= options.items()


def test_it_works_behind_a_proxy_that_strips_a_prefix(page, stack):
    strays = []

    def proxy(route):
        path = urlsplit(route.request.url).path
        if not path.startswith("/bands/"):
            strays.append(path)
            return route.abort()
        return route.continue_(url=route.request.url.replace("/bands/", "/", 1))

    page.route(f"{stack.url}/**", proxy)
    page.goto(f"{stack.url}/bands/")
    press(page, "Warming")
    expect_band(page, 144)
    expect(page.get_by_role("list", name="Findings")).to_contain_text("The curve is rising")
    expect(page.locator("#curl")).to_contain_text("/bands/v1/jobs/from-file")
    # The page that was open before may still ask for its icon.
    assert set(strays) <= {"/static/icon.svg"}
