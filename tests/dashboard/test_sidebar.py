"""All that follows from a setting's one declaration, and which controls a page leaves out."""

from urllib.parse import urlencode

import pytest

import ccp_core as ccp
from ccp_core.catalogue.registry import BUILT_IN, settings_of
from ccp_core.catalogue.setting import SidebarGroup
from ccp_core.cli import main
from ccp_core.methods import METHOD_TABLE
from ccp_core.samples import synthetic_returns
from tests.dashboard.files import DEMAND_FILE, price_file

POSITIONS = b"asset,weight\nTech 1,0.6\nBanks 1,0.4\n"
FILES = {"portfolio": price_file(4, 60), "transport": DEMAND_FILE}
SAMPLED = ("min_return", "trading_cost", "whole_units", "threshold")
DECLARED = [
    pytest.param(
        model,
        setting,
        id=f"{model.name}-{setting.argument}",
        marks=[] if setting.argument in SAMPLED else [pytest.mark.slow],
    )
    for model in BUILT_IN.values()
    for setting in model.settings
    if setting.argument not in ("simulate", "expected_returns")  # See test_scenario_controls.py.
]


def example(setting):
    """Return a value that is not the default, from the declaration alone."""
    if setting.kind is bool:
        return not setting.default
    if setting.is_column:
        return "Tech 1"
    if setting.choices:
        return next(choice for choice in setting.choices if choice != setting.default)
    if setting.switch:
        return setting.switch.first_value({"min_return": -0.02, "n_scenarios": 60})
    if setting.default is None:
        return min(max(setting.from_page(setting.kind(3)), setting.least), setting.most)
    return setting.from_page(setting.to_page(setting.default) + 1)


def with_its_needs(model, setting):
    """Return the setting and those that it needs, and whether any of them needs holdings."""
    if needed := next((s for s in model.settings if s.argument == setting.needs), None):
        others, needs_holdings = with_its_needs(model, needed)
        return [*others, setting], needs_holdings
    return [setting], setting.needs == "holdings"


def link_of(setting):
    shown = setting.to_page(example(setting))
    text = {bool: "yes", str: shown}.get(setting.kind) or f"{shown:g}"
    return {setting.link or setting.argument: text}


def saved_by_flags(model, settings, needs_holdings, folder):
    words = ["solve", model.name, "--method", "cvar", "--scenarios", "60"]
    if model.name in FILES:
        (folder / "data.csv").write_bytes(FILES[model.name])
        words.append(str(folder / "data.csv"))
    if needs_holdings:
        (folder / "positions.csv").write_bytes(POSITIONS)
        words += ["--holdings", str(folder / "positions.csv")]
    for one in settings:
        words.append(one.flag_name if one.kind is bool else f"{one.flag_name}={example(one)}")
    main([*words, "--study", str(folder / "saved.ccp")])
    return (folder / "saved.ccp").read_bytes()


@pytest.mark.parametrize(("model", "setting"), DECLARED)
def test_a_declaration_gives_a_flag_a_link_a_control_a_restoring_and_words(
    open_link, tmp_path, model, setting
):
    value, (settings, needs_holdings) = example(setting), with_its_needs(model, setting)

    def assert_has_the_value(study_file):
        [entry] = ccp.load_study(study_file).entries
        assert model.arguments_of(entry.problem)[setting.argument] == pytest.approx(value)
        [listed] = [one for one in settings_of(entry.problem) if one.argument == setting.argument]
        assert listed.label == setting.label and not listed.is_default
        assert listed.text.startswith(setting.text(value))

    def assert_heading_says_so(page):
        if setting.group is not SidebarGroup.MAIN:
            in_force = page.heading(setting.group.value).partition("not used here")[0]
            assert setting.text(value) in in_force or setting.phrase(value) in in_force

    saved = saved_by_flags(model, settings, needs_holdings, tmp_path)
    assert_has_the_value(saved)

    link = {"model": model.name, "method": "cvar", "scenarios": 60}
    for one in settings:
        link |= link_of(one)
    page = open_link(f"/?{urlencode(link)}")
    if needs_holdings:
        assert "not used here" in page.heading(setting.group.value)
        assert not page.controls(setting.label)
        page.open_bar("holdings")
        page.upload({"positions.csv": POSITIONS}, "Or fill the table")
    assert_heading_says_so(page)
    assert page.value(setting.label) == setting.to_page(value)
    page.visit("Study")
    assert_has_the_value(page.download("Study file"))

    page = open_link("/Study")
    page.upload({"saved.ccp": saved}, "A saved study")
    page.click("Open in Solve")
    assert_heading_says_so(page)
    assert page.value(setting.label) == setting.to_page(value)
    if not setting.of_data:  # A link cannot hold a saved result's data, nor what depends on them.
        assert page.link.items() >= link_of(setting).items()
        page.set(setting.label, setting.to_page(setting.default))
        # Where the page would choose, the user's choice of the default must stay in the link.
        assert page.link.keys().isdisjoint(link_of(setting)) != setting.page_chooses


def test_the_generator_follows_its_controls(open_link):
    page = open_link("/?model=norm&method=cvar&scenarios=30&variables=3&independent=yes")
    page.set("Limits", 2)
    assert page.heading("Scenarios") == "3 variables · 2 limits · independent coefficients"
    page.visit("Study")
    [entry] = ccp.load_study(page.download("Study file")).entries
    drawn = ccp.samples.norm_coefficients(30, 2, 3, independent=True)
    assert (entry.problem.coefficients == drawn).all()


def test_a_mandates_tables_are_listed_in_words_and_cells():
    group = ccp.Group("Cyclicals", ["Banks 1", "Energy 1"], upper=0.3)
    mandate = ccp.Mandate(groups=[group], holdings={"Tech 1": 0.75, "Banks 1": 0.25})
    problem = ccp.Portfolio(synthetic_returns(6, 50), mandate=mandate, fewest_trades=True)
    listed = {one.argument: one for one in settings_of(problem)}
    assert listed["groups"].text == "1 group"
    assert listed["groups"].table.rows() == [["Cyclicals", "Banks 1; Energy 1", "–", "30.00%"]]
    assert listed["holdings"].text == "2 assets, with 75.0% in Tech 1"
    assert listed["bounds"].is_default and "risk_aversion" not in listed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("address", "ignored"),
    [
        ("/?", []),
        ("/Frontier?", ["Amount"]),
        ("/Compare?methods=cvar&", ["Amount", "Keep the limit on"]),
        ("/Validate?", ["Amount"]),
        ("/Validate?check=Calibration&", ["Amount", "Keep the limit on", "Hold-out"]),
        ("/Validate?check=Backtest&", ["Amount", "Hold-out"]),
    ],
)
def test_a_page_leaves_out_what_it_ignores_and_says_that_it_is_kept(open_link, address, ignored):
    link = "method=pendc-l&scenarios=100&limit=3&amount=500&safeguard=yes&holdout=25"
    page = open_link(address + link, wait=False)
    for label, title, phrase in (
        ("Amount", "Trading", "amount 500"),
        ("Keep the limit on", "New data", "limit kept on new data"),
        ("Hold-out", "New data", "hold-out 25%"),
    ):
        in_force, _, unused = page.heading(title).partition("not used here")
        assert phrase in (unused if label in ignored else in_force)
        assert bool(page.controls(label)) == (label not in ignored)
    page.visit("Solve", wait=False)
    assert page.heading("New data") == "limit kept on new data · hold-out 25%"


OPTIONS = {
    "effort": ("Effort", {"effort": "quick"}),
    "seed": ("Random seed", {"seed": 5}),
    "sigma0": ("First penalty", {"schedule": ccp.PenaltySchedule(sigma0=0.01)}),
    "beta": ("Penalty growth", {"schedule": ccp.PenaltySchedule(beta=7)}),
    "rho": ("Damping", {"schedule": ccp.PenaltySchedule(rho=0.01)}),
}


@pytest.mark.parametrize("method", ccp.METHODS)
def test_a_method_shows_the_options_that_it_uses_and_no_other_changes_its_run(open_link, method):
    problem = ccp.Portfolio(synthetic_returns(6, 100), 0.1, -0.012)

    def steps(**options):
        trace = ccp.solve(problem, method, **options).trace
        return [step.objective for step in trace]

    page = open_link(f"/?{urlencode({'method': method})}&limit=3&head_start=no", wait=False)
    for option, (label, changed) in OPTIONS.items():
        is_used = option in METHOD_TABLE[method].options
        assert bool(page.controls(label)) == is_used
        assert is_used or steps(**changed) == steps()


@pytest.mark.parametrize(
    ("address", "label"),
    [
        ("/?method=mip&", "Effort"),  # The head start is the automatic method's.
        ("/Frontier?method=cvar&", "Effort"),  # CVaR is compared with the automatic method.
        ("/?method=cvar&model=transport&", "Random seed"),  # Undated scenarios are shuffled.
    ],
)
def test_an_option_shows_if_the_page_uses_it_though_the_method_does_not(open_link, address, label):
    assert open_link(f"{address}scenarios=60", wait=False).controls(label)


def test_an_option_is_kept_while_the_method_ignores_it(open_link):
    page = open_link("/?effort=quick&scenarios=100")
    page.set("Method", "cvar")
    assert page.heading("Solver") == "not used here: quick effort"
    page.set("Method", "auto")
    assert page.heading("Solver") == "quick effort"


def test_a_hold_out_that_the_page_ignores_raises_no_warning_of_few_scenarios(open_link):
    page = open_link("/Validate?effort=quick&method=cvar&limit=3&scenarios=120&holdout=50")
    assert "60 scenarios" in page.text(".ccp-warning")
    page.set("Check", "Backtest", wait=False)
    assert "60 scenarios" not in page.text(".ccp-warning")
