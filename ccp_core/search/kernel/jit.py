"""How the kernel's functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},  # Sums may be vectorised, and infinities still work.
    "error_model": "numpy",
    "nogil": True,
    "_nrt": False,  # Counting references to the arrays would cost more than the arithmetic.
}


def compiled(function: _Function) -> _Function:
    """Mark a function to be compiled into its compiled callers. Otherwise it stays plain Python."""
    return register_jitable(**OPTIONS)(function)
