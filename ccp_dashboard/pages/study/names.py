"""Names for results, from what differs between them."""

from collections.abc import Mapping, Sequence

import ccp_core as ccp
from ccp_core.reporting.charts.styles import METHOD_STYLES
from ccp_core.reporting.export.source import extent, source_name
from ccp_dashboard.shared.solving.case import Case
from ccp_dashboard.shared.solving.task import SolverSettings

Traits = Mapping[str, str]
"""A few words on each thing that may set a result apart, with the most telling first."""

_MOST_PARTS = 3


def traits_of(case: Case, entry: ccp.StudyEntry, settings: SolverSettings) -> Traits:
    problem, facts = entry.problem, case.facts()
    traits = {"data": source_name(entry)}
    if limit := case.description.limit:
        traits["limit"] = f"limit {limit.percent:.4g}%"
        facts = {label: value for label, value in facts.items() if label != "Loss limit"}
    traits["alpha"] = f"α {100 * problem.alpha:.3g}%"
    traits["method"] = METHOD_STYLES[settings.method].label
    traits["aim"] = "on these scenarios" if case.aim is None else "on new data"
    traits |= {label: f"{label.lower()}: {value}" for label, value in facts.items() if value != "–"}
    traits["scenarios"] = extent(problem)
    traits["amount"] = f"amount {entry.capital:,.0f}" if entry.capital else "no amount"
    traits["shock"] = "no shock" if entry.shock is None else f"shock {_shock_words(entry.shock)}"
    return traits | {"effort": f"{settings.effort} effort", "seed": f"seed {settings.seed}"}


def _shock_words(shock: float | Mapping[str, float]) -> str:
    moves = shock.items() if isinstance(shock, Mapping) else [("", shock)]
    return "; ".join(f"{name} {100 * move:g}%".strip() for name, move in moves)


def names_by_difference(results: Sequence[Traits]) -> list[str]:
    """Name results by how they differ, or by their limit, α and method if they do not."""
    keys = list(dict.fromkeys(key for traits in results for key in traits))

    def tells_apart(key: str, chosen: list[str]) -> bool:
        """Return whether `key` separates two results that the `chosen` keys do not."""
        known = [traits for traits in results if key in traits]
        return _kinds(known, [*chosen, key]) > _kinds(known, chosen)

    # Different data imply different dates and assets, which need no mention.
    basis = ["data"] if tells_apart("data", []) else []
    chosen = [*basis, *(key for key in keys if tells_apart(key, basis))][:_MOST_PARTS]
    for key in keys:
        if tells_apart(key, chosen):
            chosen.append(key)
    names = (
        ", ".join(filter(None, map(traits.get, chosen or ["limit", "alpha", "method"])))
        or traits["alpha"]
        for traits in results
    )
    # A file's name and α keep their case.
    return [
        name if "data" in chosen or name[0] == "α" else name[0].upper() + name[1:] for name in names
    ]


def _kinds(results: Sequence[Traits], keys: Sequence[str]) -> int:
    return len({tuple(map(traits.get, keys)) for traits in results})
