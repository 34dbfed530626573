"""Read the arrays of numbers in a MATLAB file."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa

from ccp_core.arrays import Floats
from ccp_core.errors import InputError
from ccp_core.reading.cells.grid import Grid
from ccp_core.reading.cells.types import MISSING, NUMBER, TEXT
from ccp_core.reading.limits import Budget

MATLAB_MARK = b"MATLAB"
_MOST_CELLS = 25_000_000


def numeric_shapes(data: bytes) -> dict[str, tuple[int, ...]]:
    """Return the shape of each array of numbers, by name.

    Nothing else in the file is ever loaded.
    """
    from scipy.io import whosmat

    with _damaged_file_errors():
        found = whosmat(io.BytesIO(data))
    return {name: shape for name, shape, kind in found if re.match("u?int|double|single", kind)}


def load_tables(data: bytes, names: Sequence[str]) -> list[Floats]:
    from scipy.io import loadmat

    shapes = numeric_shapes(data)
    for name in names:
        if len(shapes[name]) > 2:
            size = " x ".join(map(str, shapes[name]))
            raise InputError(
                f"The array {name} has {len(shapes[name])} dimensions ({size}), and a table has "
                "two. Save one slice of it."
            )
        if np.prod(shapes[name], dtype=float) > _MOST_CELLS:
            raise InputError(f"{name} has over {_MOST_CELLS:,} cells. Use fewer rows.")
    with _damaged_file_errors():
        arrays = loadmat(io.BytesIO(data), variable_names=names)
    for name in names:
        if np.iscomplexobj(arrays[name]):
            raise InputError(f"The array {name} holds complex numbers. Save real({name}) instead.")
    # The arrays may be stored as 8- or 16-bit integers, which overflow in arithmetic.
    return [arrays[name].astype(float) for name in names]


def read_matlab(data: bytes, budget: Budget) -> list[Grid]:
    """Return one grid for each array that is more than a single number."""
    shapes = {name: shape for name, shape in numeric_shapes(data).items() if np.prod(shape) > 1}
    if not shapes:
        raise InputError(
            "The .mat file holds no array of numbers. Save the values as a plain matrix, not as a "
            "struct, a cell array or a table."
        )
    names = [name for name, shape in shapes.items() if len(shape) == 2] or list(shapes)
    for name in names:
        budget.add_grid(shapes[name][0], shapes[name][1])
    return [_grid(*named) for named in zip(names, load_tables(data, names), strict=True)]


def _grid(name: str, values: Floats) -> Grid:
    values = values.T if len(values) == 1 else values
    # The columns are numbered like those of any other table without names.
    headings = pa.array([f"Column {i + 1}" for i in range(values.shape[1])], pa.large_string())
    text = pa.concat_arrays([headings, pa.array(values.ravel()).cast(pa.large_string())])
    types = np.where(np.isnan(values), MISSING, np.where(np.isinf(values), TEXT, NUMBER))
    types = np.vstack([np.full(values.shape[1], TEXT), types]).astype(np.uint8)
    return Grid(text, types, sheet=name, stored=np.ones(len(text), bool), has_header=True)


@contextmanager
def _damaged_file_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # SciPy raises many kinds on a damaged file.
        raise InputError(
            f"The .mat file cannot be read ({error}). Save it again in MATLAB's format -v7."
        ) from None
