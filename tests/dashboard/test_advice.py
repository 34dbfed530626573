"""The reader's advice, as a page gives it."""

import pickle

import pytest

import ccp_core as ccp
from ccp_dashboard.sources.choices import advised, in_page_words
from ccp_dashboard.sources.files import File, Request, Upload, read_files

PRICES = "Date,A\n2024-01-02,100\n2024-01-03,104\n2024-01-04,103\n"
AMBIGUOUS = "Date,A\n01/02/2024,100\n01/03/2024,104\n01/04/2024,103\n"


def on_page(text, name="data.csv", reader=ccp.read_returns, **options):
    """Return the text and controls that a page shows for a message from a worker."""
    upload = Upload((File(name, text.encode()),))
    request = Request(reader, {upload.files[0].form: options})
    reading = pickle.loads(pickle.dumps(read_files(upload, request)))
    messages = reading.table.notes if reading.table else [reading.error]
    controls = {decision.option: decision.choices for decision in advised(messages)}
    return " ".join(map(in_page_words, messages)), controls


@pytest.mark.parametrize(
    ("text", "options", "words", "offered"),
    [
        ("only words\n", {}, "and set “Column separator” if", ["separator"]),
        (
            PRICES.replace("104", "-4"),
            {"kind": "returns"},
            "set “The numbers are” or “Codes",
            ["kind", "missing"],
        ),
        ("100.5\n104.5\n103.5\n", {}, "set “First row holds names”.", ["header"]),
        ("10.5,2\n14.5,7\n", {"reader": ccp.read_transport}, "set “First row holds", ["header"]),
    ],
)
def test_advice_names_controls_and_not_flags(text, options, words, offered):
    shown, controls = on_page(text, **options)
    assert words in shown and "--" not in shown
    assert list(controls) == offered


def test_a_suggested_value_is_named_and_offered():
    shown, controls = on_page(PRICES.replace("104", "-7.25"), kind="prices")
    assert shown.endswith("set “Codes for a missing value” to “-7.25”.")
    assert controls["missing"][0] == "-7.25"


def test_a_question_shows_its_cause_and_leaves_the_rest_to_its_control():
    shown, controls = on_page(AMBIGUOUS, "a Set date_order b.csv")
    assert shown.startswith("a Set date_order b.csv: ") and shown.endswith("told apart.")
    assert controls == {"date_order": ("dmy", "mdy")}


@pytest.mark.parametrize("name", ["set kind", "Set kind (--kind) to 'log'"])
def test_a_name_is_never_taken_for_advice(name):
    text = PRICES.replace("Date,A", f"Date,{name}").replace("104", "oops")
    shown, controls = on_page(text, f"{name}.csv")
    assert shown.startswith(f"{name}.csv: Row 3, column '{name}'")
    assert list(controls) == ["missing"]

    shown, controls = on_page(PRICES.replace("Date,A", f"Date,A,{name}"))
    assert f"no values: '{name}'" in shown and not controls
