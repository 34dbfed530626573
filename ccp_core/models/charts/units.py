"""The units in which a model's trace is shown."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TraceUnits:
    """What a model calls the things in its trace."""

    scenarios: str
    """The plural noun for the scenarios, such as "days"."""
    objective: str
    objective_scale: float = 1.0
    """Turns the solver's objective into the unit named by `objective`."""
    maximise: bool = False

    @property
    def better(self) -> str:
        return "higher" if self.maximise else "lower"

    @property
    def suffix(self) -> str:
        """What follows a value in a sentence, if `objective` is a unit and not a name."""
        return self.objective if self.objective.startswith("%") else ""

    @property
    def objective_name(self) -> str:
        return "Objective" if self.suffix else self.objective
