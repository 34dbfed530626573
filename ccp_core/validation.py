"""Checks of arguments, with errors that name the argument, the value and the fix."""

import difflib
import inspect
import math
import numbers
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from ccp_core.arrays import Floats
from ccp_core.errors import InputError, UnknownOption


def number(
    name: str, value: Any, *, at_least: float = -math.inf, above: float = -math.inf
) -> float:
    """Return the value as a finite float within its range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, not {float(value):g}.")
    if float(value) <= above:
        raise InputError(f"{name} must be above {above:g}, not {float(value):g}.")
    return float(value)


def whole_number(name: str, value: Any, *, at_least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < at_least:
        raise InputError(f"{name} must be a whole number, {at_least} or more, not {value!r}.")
    return int(value)


def share(name: str, value: Any) -> float:
    """Return the value as a float strictly between 0 and 1."""
    result = number(name, value)
    if not 0 < result < 1:
        example = result if 1 <= result < 100 else 5
        raise InputError(
            f"{name} must lie strictly between 0 and 1, not {result:g}. "
            f"It is a share: write {example / 100:g} for {example:g}%."
        )
    return result


def flag(name: str, value: Any) -> bool:
    """Return the value as True or False. Python would take any word, even "no", for True."""
    is_truth_value = isinstance(value, numbers.Integral | np.bool_) and value in (0, 1)
    if not (is_truth_value or value is None):
        raise InputError(f"{name} must be True or False; it is {value!r}.")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}; not {value!r}.")
    return value


def keywords(function: Callable[..., Any]) -> list[str]:
    """Return the names by which a function's arguments can be given."""
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]


def known_options(owner: str, given: Iterable[str], known: Collection[str]) -> None:
    """Refuse an option that ``owner`` does not take, and suggest the nearest that it does."""
    for name in given:
        if name in known:
            continue
        if nearest := difflib.get_close_matches(name.lower(), known, n=1):
            advice = f"Did you mean {nearest[0]!r}?"
        else:
            advice = f"It takes {', '.join(dict.fromkeys(known))}."
        raise UnknownOption(f"{owner} has no option {name!r}. {advice}")


def finite_array(
    name: str, values: Any, shape: tuple[str, ...], *, or_infinite: bool = False
) -> Floats:
    """Return a read-only float copy of the values. ``shape`` names the axes, for the error."""
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must hold numbers only ({error}). Move dates and labels to the index."
        ) from None
    if array.ndim != len(shape) or array.size == 0:
        raise InputError(
            f"{name} must have the shape ({', '.join(shape)}) and not be empty; "
            f"its shape is {array.shape}."
        )
    is_usable = np.isfinite(array) | (array == np.inf) if or_infinite else np.isfinite(array)
    if not is_usable.all():
        position = tuple(np.argwhere(~is_usable)[0].tolist())
        place = f"position {list(position)}"
        if hasattr(values, "columns"):
            place = f"row {values.index[position[0]]}, column {values.columns[position[1]]}"
        raise InputError(
            f"{name} has the value {array[position]} at {place}. Remove or fill in that entry."
        )
    array.flags.writeable = False
    return array
