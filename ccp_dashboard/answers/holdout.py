# TRANSITIONAL: moves to inputs/.
from typing import Generic, NamedTuple, TypeVar

import ccp_core as ccp

_Model = TypeVar("_Model", bound=ccp.Problem)


class Parts(NamedTuple, Generic[_Model]):
    whole: _Model
    training: _Model
    holdout: _Model | None


def divided(problem: _Model, share: float) -> Parts[_Model]:
    return Parts(problem, *ccp.split(problem, share)) if share else Parts(problem, problem, None)
