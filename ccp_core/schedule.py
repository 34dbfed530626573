"""The settings of the penalty methods."""

from dataclasses import dataclass

from ccp_core import validation


@dataclass(frozen=True)
class PenaltySchedule:
    """How the penalty for a breach starts and grows, in the problem's own units.

    The defaults work in any units. The paper's portfolio settings for PenDC-L are
    ``PenaltySchedule(sigma0=5e-3, beta=4.0, rho=1e-4)``.

    Attributes
    ----------
    sigma0 : float or None
        The first penalty. None chooses one so low that the first step is nearly unconstrained.
    beta : float
        The factor by which the penalty grows. It must be above 1.
    rho : float
        The weight of the proximal term, which damps each step. 0 leaves that term out.
    """

    sigma0: float | None = None
    beta: float = 2.0
    rho: float = 0.0

    def __post_init__(self) -> None:
        if self.sigma0 is not None:
            validation.number("sigma0", self.sigma0, above=0)
        validation.number("beta", self.beta, above=1)
        validation.number("rho", self.rho, at_least=0)
