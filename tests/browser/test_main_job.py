"""The main job, once, in a real browser. The quick tests have no other that needs one."""

import pandas as pd
import pytest
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from ccp_core.samples import synthetic_prices
from tests.browser.browsing import (
    STEPS_DRAWN,
    VIOLATIONS_CHART,
    download,
    expect_answer,
    field,
    upload,
)


def test_upload_change_alpha_and_download(open_link):
    frames = []
    page = open_link("/?effort=quick", on_frame=lambda frame: frames.append(frame))
    prices = synthetic_prices(8, 400, seed=1)
    upload(page, "prices.csv", prices.to_csv().encode())
    expect_answer(page, "of 400 days; 20 allowed")
    page.wait_for_function(f"{STEPS_DRAWN} > 0")
    chart = page.evaluate_handle(VIOLATIONS_CHART)

    page.get_by_role("slider", name="Allowed share").press("ArrowRight")
    expect_answer(page, "of 400 days; 22 allowed")
    assert chart.evaluate("chart => chart.isConnected"), "a remounted chart flickers"

    weights = pd.read_csv(download(page, "Download weights"), index_col=0).iloc[:, 0]
    limit = float(field(page, "Loss limit").input_value()) / 100
    returns = prices.pct_change().dropna() @ weights
    assert weights.sum() == pytest.approx(1)
    assert (returns < -limit - 1e-6).sum() <= 22

    # The browser may have dropped a cached message by the time it is needed, which ends the tab.
    assert max(map(len, frames)) > 10_000  # Streamlit's default would cache it.
    messages = map(ForwardMsg.FromString, frames)
    assert not any(message.metadata.cacheable or message.ref_hash for message in messages)
