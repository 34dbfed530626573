"""The frontiers and backtests that this tab has run, for the reports of the results they fit."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import ccp_core as ccp
from ccp_core.reporting.export.checks import BacktestRecord, FrontierRecord
from ccp_dashboard.shared.tab.state import Part, this_tab

_MOST_KEPT = 6
"""The number is limited because each check holds its data in the server's memory."""

_Record = FrontierRecord | BacktestRecord | None


class _Check(NamedTuple):
    problem: ccp.Problem
    record: _Record

    def fits(self, other: ccp.Problem) -> bool:
        """Return whether the check is for `other`, ignoring the setting a frontier varies."""
        own = self.problem
        if type(own) is not type(other) or own.n_scenarios != other.n_scenarios:
            return False
        if isinstance(self.record, FrontierRecord):
            own = own.replace(**{self.record.over: getattr(other, self.record.over)})
        return own.fingerprint() == other.fingerprint()


@dataclass
class Checks(Part):
    _by_request: dict[Hashable, _Check] = field(default_factory=dict)

    def keep(self, request: Hashable, problem: ccp.Problem, record: Callable[[], _Record]) -> None:
        check = self._by_request.pop(request, None) or _Check(problem, record())
        self._by_request = dict([*self._by_request.items(), (request, check)][-_MOST_KEPT:])

    def added_to(self, entry: ccp.StudyEntry) -> ccp.StudyEntry:
        """Add the latest matching frontier and backtest. Downloads call this outside a run."""
        for check in list(self._by_request.values()):
            if isinstance(check.record, FrontierRecord) and check.fits(entry.problem):
                entry = replace(entry, frontier=check.record)
            elif isinstance(check.record, BacktestRecord) and check.fits(entry.problem):
                entry = replace(entry, backtest=check.record)
        return entry


def checks_so_far() -> Checks:
    return this_tab().part(Checks)
