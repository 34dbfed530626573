"""How near `auto` comes to the optimum."""

import json
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import ccp_core as ccp
from benchmarks import instances
from benchmarks.report import Figure, print_figures

_HARD_LIMITS = Path(__file__).parents[1] / "tests" / "core" / "hard-limits"


def run(args: Namespace) -> None:
    instances.folder()
    parts = _portfolios, _transport, _norm, _hard_limits, _tight_limits
    print_figures(figure for part in parts for figure in part(args))


def _mean(problems: Sequence[ccp.Problem], effort: str = "normal") -> tuple[float, float]:
    row = ccp.compare(problems, ["auto"], effort=effort, executor="serial").table().iloc[0]
    return row["objective"], row["seconds"]


def _excess(what: str, found: tuple[float, float], reference: float, within: float) -> Figure:
    excess = (found[0] - reference) / abs(reference)
    target = f"within {within:.2%}" if within else "better"
    return Figure(what, f"{excess:+.3%} in {found[1]:.2g} s", target, bool(excess < within))


def _portfolios(args: Namespace) -> Iterator[Figure]:
    for effort in ["normal"] if args.short else ["normal", "thorough"]:
        for setting in instances.reference()["portfolio"]:
            n, alpha, paper = setting["assets"], setting["alpha"], setting["paper_mean"]
            found = _mean([instances.portfolio(n, alpha, k) for k in range(1, 6)], effort)
            against = "the optimum" if paper["mip_proved"] else "the paper's 600 s MIP"
            within = 0.004 if effort == "normal" else 0.0005 * paper["mip_proved"]
            what = f"portfolio n = {n}, α = {alpha}, {effort}, against {against}"
            yield _excess(what, found, paper["mip"], within)


def _transport(args: Namespace) -> Iterator[Figure]:
    for setting in instances.reference()["transport"]:
        size, alpha = setting["scenarios"], setting["alpha"]
        found = _mean([instances.transport(100, size, alpha, k) for k in args.instances])
        optimum = float(np.mean([setting["optimum"][k - 1] for k in args.instances]))
        yield _excess(
            f"transport S = {size}, α = {alpha}, against the optimum", found, optimum, 1e-3
        )


def _norm(args: Namespace) -> Iterator[Figure]:
    gains = []
    for size in (500,) if args.short else (500, 1000, 2000):
        for problem in (instances.norm(size, a, k) for a in (0.05, 0.1) for k in args.instances):
            ours, theirs = ccp.compare(problem, ["auto", "also-x+"]).table()["objective"]
            gains.append(ours / theirs - 1)
    yield Figure(
        f"norm, {len(gains)} samples: gain over also-x+",
        f"least {min(gains):+.3%}, mean {np.mean(gains):+.3%}",
        "never worse",
        bool(min(gains) > -1e-7),
    )


def _hard_limits(_: Namespace) -> Iterator[Figure]:
    for case in json.loads((_HARD_LIMITS / "cases.json").read_text()):
        returns, optimum = pd.read_csv(_HARD_LIMITS / case.pop("file")), case.pop("optimum")
        problem = ccp.Portfolio(returns, **case)
        result, what = ccp.solve(problem), f"tight limit {problem.min_return}"
        if optimum is not None:
            found = np.nan if result.objective is None else result.objective
            yield _excess(f"{what}, against the optimum", (found, result.seconds), optimum, 1e-4)
            continue
        proof = ccp.solve(problem, "mip")
        yield Figure(
            f"{what}, which cannot be met",
            f"{result.status} in {result.seconds:.2g} s; mip: {proof.status}",
            "no solution; proved",
            not result.solved and proof.status == "infeasible",
        )


def _tight_limits(args: Namespace) -> Iterator[Figure]:
    solvable = found = optimal = 0
    count = 40 if args.short else 100
    for problem in map(instances.tight_portfolio, range(1000, 1000 + count)):
        exact = ccp.solve(problem, "mip")
        if exact.objective is not None:
            ours = ccp.solve(problem).objective
            solvable += 1
            found += ours is not None
            optimal += ours is not None and ours <= exact.objective + 1e-4 * abs(exact.objective)
    what = f"{count} small random tight limits, of which mip solves {solvable}"
    yield Figure(f"{what}: solved", str(found), "all", found == solvable)
    yield Figure(f"{what}: optimal", str(optimal), "9 in 10", optimal >= 0.9 * solvable)
