"""The paper's three tables, for every method, beside the published values."""

from argparse import Namespace
from collections.abc import Callable, Iterator

import pandas as pd

import ccp_core as ccp
from benchmarks import instances, published
from benchmarks.report import print_table

_Make = Callable[[float, int, int, int], ccp.Problem]


def _portfolio_origin(size: int, _: int) -> str:
    return "public" if instances.is_public_portfolio(size) else "synthetic"


def _transport_origin(size: int, n_scenarios: int) -> str:
    if not instances.is_public_transport(size, n_scenarios):
        return "synthetic"
    return "public" if n_scenarios == 2000 else "public, not the paper's"


_MODELS: list[tuple[str, published.Published, _Make, Callable[[int, int], str]]] = [
    (
        "Portfolio",
        published.PORTFOLIO,
        lambda a, n, _, k: instances.portfolio(n, a, k),
        _portfolio_origin,
    ),
    (
        "Transport",
        published.TRANSPORT,
        lambda a, n, s, k: instances.transport(n, s, a, k),
        _transport_origin,
    ),
    ("Norm", published.NORM, lambda a, _, s, k: instances.norm(s, a, k), lambda *_: "synthetic"),
]


def run(args: Namespace) -> None:
    print("Each cell has our mean objective and time, then the paper's objective in brackets.")
    print("Where the data are not the paper's, its values give only the scale.\n")
    for title, values, make, origin in _MODELS:
        print(f"### {title}\n")
        print_table(["α", "size", "S", "data", *args.methods], _rows(args, values, make, origin))


def _rows(
    args: Namespace, values: published.Published, make: _Make, origin: Callable[[int, int], str]
) -> Iterator[list[str]]:
    settings = list(values)
    if args.short:
        settings = [key for key in settings if key[1:] == settings[0][1:]]
    for alpha, size, n_scenarios in settings:
        problems = [make(alpha, size, n_scenarios, k) for k in args.instances]
        paper = dict(zip(published.METHODS, values[alpha, size, n_scenarios], strict=True))
        cells = []
        for method in args.methods:
            limit = args.mip_seconds if method == "mip" else None
            row = (
                ccp.compare(problems, [method], time_limit=limit, executor="serial").table().iloc[0]
            )
            cells.append(_cell(row, paper.get(method)))
        yield [f"{alpha:g}", str(size), str(n_scenarios), origin(size, n_scenarios), *cells]


def _cell(row: pd.Series, paper: float | None) -> str:
    ours = f"{row['objective']:.5g}"
    if row["solved"] < row["tried"]:
        ours = f"solved {row['solved']}/{row['tried']}"
    elif row["method"] == "mip":
        ours += f", gap {row['gap']:.1%}"
    return f"{ours}, {row['seconds']:.2g} s" + ("" if paper is None else f" ({paper:.5g})")
