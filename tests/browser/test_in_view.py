"""What a laptop shows without scrolling, and how the sidebar's headings behave."""

import pytest

from tests.browser.browsing import (
    enter,
    expect,
    expect_answer,
    field,
    open_group,
    upload_together,
    visit,
    wait_until_drawn,
)
from tests.dashboard.files import CAPACITY, COST, DEMAND_FILE, csv_file, price_file
from tests.plugin.production import sample_hours

pytestmark = pytest.mark.slow

# For each model: the field of its limit, the sample's S, an upload, and that upload's S.
MODELS = {
    "portfolio": (
        "Loss limit",
        "1,000",
        {f"part {n}.csv": price_file(1, 200, f"Fund {n} ") for n in range(8)},
        "200",
    ),
    "transport": (
        None,
        "500",
        {"demand.csv": DEMAND_FILE, "costs.csv": csv_file(COST), "caps.csv": csv_file(CAPACITY)},
        "80",
    ),
    "norm": ("Threshold", "500", {}, None),
    "production": (
        "Length of a shift",
        "120",
        {"hours.csv": csv_file(sample_hours()[:100], index=False)},
        "100",
    ),
}


def expect_essentials_in_view(page, limit, *, takes_files):
    wait_until_drawn(page, mid_run=True)
    controls = [
        page.get_by_role("combobox", name="Model"),
        *([page.get_by_test_id("stFileUploaderDropzone")] if takes_files else []),
        *([field(page, limit)] if limit else []),
        page.get_by_test_id("stSlider").filter(has_text="Allowed share"),
        field(page, "Scenarios, S"),
        page.get_by_role("combobox", name="Method"),
    ]
    for control in controls:
        expect(control).to_be_in_viewport(ratio=1)
    tops = [control.bounding_box()["y"] for control in controls]
    assert max(tops) < page.locator(".st-key-groups").bounding_box()["y"]
    expect(page.locator(".st-key-groups details[open]")).to_have_count(0)
    charts = page.locator(".st-key-trace-charts .js-plotly-plot")
    expect(charts).to_have_count(3)
    for chart in charts.all():
        expect(chart).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize("model", MODELS)
def test_the_data_limit_alpha_s_and_method_are_in_view_beside_the_charts(open_link, model):
    limit, size, files, size_of_files = MODELS[model]
    page = open_link(f"/?model={model}&effort=quick")
    expect_answer(page, f"of {size} ")
    expect_essentials_in_view(page, limit, takes_files=bool(files))
    for heading in page.locator(".st-key-groups summary").all():
        expect(heading).to_be_in_viewport(ratio=1)
    if files:
        upload_together(page, files)
        expect_answer(page, f"of {size_of_files} ")
        expect_essentials_in_view(page, limit, takes_files=True)


def test_a_heading_stays_open_while_it_is_used_and_then_says_what_is_in_force(open_link):
    page = open_link("/?method=pendc-l&scenarios=200&limit=2&cap=40")
    heading = page.locator(".st-key-group-rules summary")
    expect(heading.get_by_text("at most 40% in one asset")).to_be_visible()
    open_group(page, "Rules")
    expect(heading.get_by_text("at most 40% in one asset")).to_be_hidden()
    enter(page, "Most assets held", "3")
    expect(page.get_by_role("heading", name="3 of 24 assets held")).to_be_visible()
    expect(field(page, "Most assets held")).to_be_focused()
    visit(page, "Validate")
    wait_until_drawn(page, mid_run=True)
    expect(field(page, "Most assets held")).to_have_value("3")
    heading.click()
    expect(heading.get_by_text("at most 40% in one asset · at most 3 held")).to_be_visible()
