"""Checking a record's fields against the types that its class declares."""

import numbers
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import fields
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from ccp_core.errors import InputError

_WORDS: dict[Any, str] = {
    NoneType: "None",
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    np.ndarray: "an array",
}


def check_fields(record: Any) -> None:
    """Refuse a dataclass with a stored field that is not of its declared type."""
    kind: type = type(record)
    for name, hint in _stored_types(kind).items():
        if not _fits(value := getattr(record, name), hint):
            raise InputError(
                f"The {name} of a {kind.__name__} must be {_in_words(hint)}, not "
                f"{reprlib.repr(value)}."
            )


@cache
def _stored_types(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {f.name: hints[f.name] for f in fields(kind) if f.metadata.get("stored", True)}


def _fits(value: Any, hint: Any) -> bool:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind is Any:
        return True
    if hasattr(kind, "__value__"):  # An alias made by a `type` statement, as NumPy's may be.
        return _fits(value, kind.__value__)
    if kind in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if kind in (Sequence, tuple):
        is_list = isinstance(value, Sequence) and not isinstance(value, str)
        return is_list and all(_fits(item, parts[0]) for item in value)
    if kind is Mapping:
        return isinstance(value, Mapping) and all(_fits(item, parts[1]) for item in value.values())
    if kind is bool:
        return isinstance(value, bool | np.bool_)
    if kind in (int, float):
        wanted = numbers.Integral if kind is int else numbers.Real
        return isinstance(value, wanted) and not isinstance(value, bool)
    if issubclass(kind, Enum):  # A file holds the member's value.
        return isinstance(value, str) and value in list(kind)
    return isinstance(value, kind)


def _in_words(hint: Any) -> str:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        return " or ".join(map(_in_words, parts))
    if kind in (Sequence, tuple):
        return f"a list in which each item is {_in_words(parts[0])}"
    if kind is Mapping and parts[1] is not Any:
        return f"a mapping in which each value is {_in_words(parts[1])}"
    return _WORDS.get(kind, f"of type {kind.__name__}")
