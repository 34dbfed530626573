"""A checksum of any value, so that a proof for one problem never passes for another's."""

import hashlib
import numbers
from collections.abc import Iterator, Mapping, Set
from dataclasses import fields, is_dataclass
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd


def digest(value: Any) -> int:
    """Return a number that differs for any two values that are not the same."""
    checksum = hashlib.sha256()
    for piece in _pieces(value):
        checksum.update(piece)
    return int.from_bytes(checksum.digest()[:16])


def _pieces(value: Any) -> Iterator[Any]:
    """Yield a value in full, with each part's kind and length. A repr is rounded and cut short."""
    if isinstance(value, np.ndarray) and value.dtype == float and value.ndim:
        yield f"array{value.shape};".encode()
        yield np.ascontiguousarray(value)
    elif value is None or isinstance(value, str):
        yield f"{value if value is None else str(value)!r};".encode(errors="backslashreplace")
    elif isinstance(value, float | numbers.Integral):
        is_whole = isinstance(value, numbers.Integral) or value.is_integer()
        yield f"{int(value) if is_whole else float(value)!r};".encode()  # 80 is the same as 80.0.
    elif isinstance(value, list | tuple):
        yield f"list{len(value)};".encode()
        for item in value:
            yield from _pieces(item)
    else:
        yield from _pieces(plain_parts(value))


@singledispatch
def plain_parts(value: Any) -> Any:
    """Return simpler values that stand for this one. A class can register its own."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain_parts_of_array(np.asarray(value))
    if isinstance(value, pd.DataFrame | pd.Series):
        return "table", value.axes, value.to_numpy()
    if isinstance(value, pd.DatetimeIndex):
        return "dates", str(value.dtype), value.astype(np.int64).to_numpy()
    if isinstance(value, pd.Index):
        return "labels", value.to_numpy()
    if isinstance(value, Mapping):  # Its order counts, since a model may number its variables so.
        return "mapping", list(value.items())
    if isinstance(value, Set):
        return "set", sorted(map(digest, value))
    if isinstance(value, slice):
        return "slice", value.start, value.stop, value.step
    if hasattr(value, "tocoo"):
        entries = value.tocoo()
        return "sparse", entries.shape, entries.coords, entries.data
    if is_dataclass(value) and not isinstance(value, type):
        return type(value).__qualname__, [getattr(value, field.name) for field in fields(value)]
    import cloudpickle  # Imported late: the built-in models hold nothing else.

    # Equal objects may pickle differently, which can lose a proof but never lend one.
    try:
        return "object", hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
    except Exception:  # An object that cannot be pickled raises almost anything.
        return "object", id(value), repr(value)


def _plain_parts_of_array(array: np.ndarray) -> Any:
    if array.dtype.kind in "mMc":
        return str(array.dtype), array.shape, hashlib.sha256(array.tobytes()).hexdigest()
    if array.dtype.kind in "biuf":
        as_floats = array.astype(float)
        if array.dtype.kind == "f" or (as_floats.astype(array.dtype) == array).all():
            return as_floats if array.ndim else float(as_floats)
    return "entries", array.shape, array.ravel().tolist()
