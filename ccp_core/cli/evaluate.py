"""``ccp evaluate``: today's portfolio, typed trades or given weights, with nothing solved."""

import argparse
import math
import re
from dataclasses import asdict
from typing import Any

from ccp_core.analysis.new_data.holdout import breach_rate
from ccp_core.analysis.portfolio.proposal import Proposal, Trade, broken_rules, keeps_limit
from ccp_core.analysis.portfolio.what_if import FROM_CASH, FUNDING, MONEY, PERCENT, SHARES, WhatIf
from ccp_core.arrays import Floats
from ccp_core.catalogue.origin import Loaded
from ccp_core.catalogue.registry import describe
from ccp_core.catalogue.statement import read_statement
from ccp_core.check import evaluate
from ccp_core.cli.flags import add_capital_flag, add_json_flag
from ccp_core.cli.models import Models, load, model_parsers
from ccp_core.cli.results import briefing_output, constraints_json
from ccp_core.cli.study import WRITTEN, add_keeping_flags, keep
from ccp_core.cli.terminal import print_answer
from ccp_core.errors import InputError
from ccp_core.export.entry import StudyEntry, result_for_today
from ccp_core.export.writing import write_atomically
from ccp_core.models.portfolio.mandate import CASH
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.present.sentences import breach_sentence
from ccp_core.tolerances import TOLERANCE

_TRADE = re.compile(r"(.+)=\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*(shares?|money|%)\s*")
_UNITS = {"share": SHARES, "shares": SHARES, "money": MONEY, "%": PERCENT}


def add_evaluate(commands: Any, models: Models) -> None:
    text = "check today's portfolio, a trade or your own weights against the limit"
    command = commands.add_parser("evaluate", help=text)
    portfolio = {"portfolio": models["portfolio"]}
    for parser in model_parsers(command, portfolio, holdout=False, one_answer=True):
        parser.add_argument(
            "--weights", metavar="FILE", help="a table of the assets and their weights"
        )
        parser.add_argument(
            "--trade",
            action="append",
            metavar="TRADE",
            help="a trade from the holdings: NAME=100shares, NAME=5000money or NAME=2%% of the "
            "portfolio, with a minus sign for a sale; once for each",
        )
        parser.add_argument(
            "--paid-from", choices=FUNDING, help="what pays for the trades (default: cash)"
        )
        add_capital_flag(parser)
        add_json_flag(parser)
        add_keeping_flags(parser, "the trades, or else the weights,")
        parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    _check_flags(args)
    loaded, entry = load(args), None
    if args.weights:
        loaded, x = _with_weights(loaded, args)
    else:
        entry = _entry(loaded, args)
        assert entry.x is not None
        x = entry.x
    problem, proposal = loaded.problem, entry.proposal if entry else None
    assert isinstance(problem, Portfolio)
    seen, rate, description = evaluate(problem, x), breach_rate(problem, x), describe(problem)
    answer = {name: getattr(seen, name) for name in ("feasible", "objective", "violations")}
    answer |= {"allowed_violations": problem.allowed_violations, "scenarios": problem.n_scenarios}
    answer |= {"breach_rate": asdict(rate), "notes": loaded.notes}
    answer["constraints"] = constraints_json(seen.constraints)
    if proposal is not None:
        answer |= _what_if_json(problem, proposal)
    elif args.weights and seen.constraint_error > TOLERANCE:
        loaded.warn(
            f"The weights sum to {x.sum():.4%}, and miss that budget, the cap or the mandate by "
            f"up to {seen.constraint_error:.4%}."
        )
    value = entry.value if entry else args.capital
    lines = [entry.briefing.today_headline] if entry else []
    lines += [breach_sentence(description, x), *description.lines(x, value), ""]
    proposed = x if args.weights or proposal else None
    keys, more_lines = briefing_output(loaded, proposed, args.capital, proposal=proposal)
    answer |= description.json(x, value) | keys
    try:
        print_answer(args, answer, lines + more_lines, loaded.warnings)
    finally:
        if entry is not None:
            keep(entry, args)
        if entry is not None and args.csv and (listed := entry.briefing.positions):
            write_atomically(args.csv, listed.csv.encode())
    return 0 if answer["feasible"] else 1


def _check_flags(args: argparse.Namespace) -> None:
    if args.paid_from and not args.trade:
        raise InputError("--paid-from says what pays for a trade. Add --trade.")
    if not (args.weights or args.holdings):
        raise InputError("Give what you hold with --holdings, or weights to check with --weights.")
    is_kept = any(getattr(args, name, None) for name in WRITTEN)
    if not (args.weights and (args.trade or args.whole_shares or is_kept)):
        return
    if args.holdings:
        raise InputError(
            "Trades, whole shares and exports start from --holdings. Leave out --weights, and "
            "give the change with --trade."
        )
    args.holdings, args.weights = args.weights, None


def _with_weights(loaded: Loaded, args: argparse.Namespace) -> tuple[Loaded, Floats]:
    given = read_statement(args.weights, args, loaded.prices)
    assert isinstance(loaded.problem, Portfolio)
    if CASH in given.weights and CASH not in loaded.problem.assets:
        loaded = load(argparse.Namespace(**vars(args) | {"cash_return": 0.0}))
        loaded.notes.append(
            "The weights have cash, which earns 0. --cash-return sets another rate."
        )
    loaded.notes.extend(given.notes)
    for warning in given.warnings:
        loaded.warn(warning)
    assert isinstance(loaded.problem, Portfolio)
    return loaded, loaded.problem.weights(given.weights)


def _entry(loaded: Loaded, args: argparse.Namespace) -> StudyEntry:
    assert isinstance(loaded.problem, Portfolio)
    capital, proposal = args.capital or loaded.capital, None
    if args.trade:
        trades, paid_from = list(map(_parsed, args.trade)), args.paid_from or FROM_CASH
        money = capital, loaded.prices, loaded.whole_shares
        proposal = WhatIf(loaded.problem, trades, paid_from, *money).proposal()
    return StudyEntry(
        args.name or "",
        loaded.problem,
        result_for_today(loaded.problem),
        notes=loaded.notes,
        capital=capital,
        prices=loaded.prices,
        history=loaded.history,
        shock=loaded.shock,
        origin=loaded.origin,
        whole_shares=loaded.whole_shares,
        proposal=proposal,
    )


def _parsed(text: str) -> Trade:
    if (found := _TRADE.fullmatch(text)) is None or found[2].count(".") > 1 or found[2][-1] == ".":
        raise InputError(
            f"--trade takes a name, a size and its unit, as in NAME=100shares, NAME=-5000money or "
            f"NAME=2%; not {text!r}."
        )
    return Trade(found[1].strip(), float(found[2]), _UNITS[found[3]])


def _what_if_json(problem: Portfolio, proposal: Proposal) -> dict[str, Any]:
    holds = keeps_limit(problem, proposal.weights)
    broken = broken_rules(problem, proposal.weights, proposal.new_money)
    is_unlimited = proposal.largest == math.inf
    return {
        "feasible": holds and not broken,
        "what_if": {
            "keeps_limit": holds,
            "broken_rules": broken,
            "new_money": proposal.new_money,
            "largest_multiple": None if is_unlimited else proposal.largest or 0.0,
            "message": proposal.remark,
        },
    }
