"""Read workbooks, Parquet and MATLAB files into grids. Content tells the format, never a name."""

import io
import json
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, repeat

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ccp_core.arrays import Floats, Mask
from ccp_core.errors import InputError
from ccp_core.reading.budget import Budget, check_shape
from ccp_core.reading.cells.grid import MISSING, NUMBER, TEXT, Grid, classify, trimmed
from ccp_core.reading.decisions import Log
from ccp_core.reading.files.delimited import decode, read_delimited
from ccp_core.reading.files.sources import ZIP_MARK, File, damaged_archive_errors, read_member
from ccp_core.reading.options import Options

XLS_MARK = b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""[<:]c\s(?:[^<>]*\s)?r=["']([A-Za-z]+)(\d{1,12})[^<>]*(?<!/)>""")
_CHUNK_BYTES = 2**22


def read_workbook(data: bytes, options: Options, budget: Budget) -> list[Grid]:
    """Return one grid for each visible sheet that is not empty."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if data.startswith(ZIP_MARK):
        _check_size(data, budget)
    grids = []
    with _damaged_workbook_errors():
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
                continue
            sheet = workbook.get_sheet_by_name(about.name)
            if sheet.end is not None:
                shape = (sheet.end[0] + 1, sheet.end[1] + 1)
                budget.add_grid(*shape)
                cells = list(chain.from_iterable(sheet.to_python(skip_empty_area=False)))
                grids.append(_sheet_grid(about.name, cells, shape, options))
    return grids


def _sheet_grid(name: str, cells: list, shape: tuple[int, int], options: Options) -> Grid:
    stored = np.fromiter(map(isinstance, cells, repeat((int, float))), bool)
    text = trimmed(pa.array(map(str, cells), pa.large_string(), size=len(cells)))
    # Workbooks hold whole numbers as floats, and a customer named 101 is not "101.0".
    whole = pc.and_(pa.array(stored), pc.ends_with(text, ".0"))
    text = pc.if_else(whole, pc.utf8_slice_codeunits(text, 0, -2), text)
    types = classify(text, options.missing).reshape(shape)
    return Grid(text, types, sheet=name, stored=stored)


def _check_size(data: bytes, budget: Budget) -> None:
    with damaged_archive_errors():
        archive = zipfile.ZipFile(io.BytesIO(data))
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("This kind of document is not read. Save the table as xlsx or CSV.")
        budget.add_unpacked(sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            _check_extent(read_member(archive, member))


def _check_extent(xml: bytes) -> None:
    """Refuse a sheet with a far-off cell: the parser allocates the whole rectangle."""
    n_rows = n_columns = 0
    for start in range(0, len(xml), _CHUNK_BYTES):
        if found := _FILLED_CELL.findall(xml, start, start + _CHUNK_BYTES + 1000):
            letters, rows = map(set, zip(*found, strict=True))
            n_rows = max(n_rows, *map(int, rows))
            n_columns = max(n_columns, *map(_column_number, letters))
            check_shape(n_rows, n_columns)


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(letters.upper()[:-6:-1]))


@contextmanager
def _damaged_workbook_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust parser is not an Exception
        raise InputError(
            "The workbook is damaged or protected by a password. Save it again as xlsx or CSV."
        ) from error


PARQUET_MARK = b"PAR1"
_DELTA_ROWS = 256


def read_parquet(data: bytes, options: Options, budget: Budget) -> Grid:
    """Return a grid of the column names and then the values, with any pandas index on the left."""
    try:
        table = _with_periods_as_dates(_load(data, budget))
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        names = table.column_names
        order = sorted(range(len(names)), key=lambda i: names[i] not in index)
        text = pa.concat_arrays([_as_text(names[i], table[i]) for i in order])
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError("The Parquet file is damaged, or is not a flat table.") from error
    n_rows = table.num_rows + 1
    is_number = [not _is_text(table[i]) for i in order]
    types = np.full(len(text), NUMBER, np.uint8)
    unknown = np.flatnonzero(np.concatenate([np.r_[True, ~_is_finite(table[i])] for i in order]))
    types[unknown] = classify(text.take(unknown), options.missing)
    stored = np.repeat(is_number, n_rows)
    return Grid(text, types.reshape(-1, n_rows).T, stored=stored, by_column=True, has_header=True)


def _load(data: bytes, budget: Budget) -> pa.Table:
    import pyarrow.parquet as pq

    about = pq.read_metadata(pa.BufferReader(data))
    groups = [about.row_group(i) for i in range(about.num_row_groups)]
    budget.add_grid(sum(group.num_rows for group in groups) + 1, about.num_columns)
    budget.add_unpacked(sum(group.total_byte_size for group in groups))
    columns = [about.schema.column(i) for i in range(about.num_columns)]
    if any(column.max_repetition_level for column in columns):
        raise InputError("The Parquet file holds lists. Save it as a flat table.")
    # Repeated text is stored once, so its true size shows only in the dictionary.
    texts = {column.path for column in columns if column.physical_type == "BYTE_ARRAY"}
    chunks = [group.column(i) for group in groups for i in range(about.num_columns)]
    deltas = texts & {c.path_in_schema for c in chunks if "DELTA" in " ".join(c.encodings)}
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=sorted(texts - deltas))
    # Text that is stored as differences has no dictionary, and is measured a few rows at a time.
    for batch in file.iter_batches(_DELTA_ROWS, columns=sorted(deltas)) if deltas else ():
        budget.add_unpacked(batch.nbytes)
    table = file.read(use_threads=False)
    for column in table.columns:
        for chunk in column.chunks if pa.types.is_dictionary(column.type) else ():
            lengths = pc.binary_length(chunk.dictionary).take(chunk.indices)
            budget.add_unpacked(pc.sum(lengths).as_py() or 0)
    return table


def _with_periods_as_dates(table: pa.Table) -> pa.Table:
    """Convert periods to dates.

    A period is stored by pandas as a count since 1970, which would be misread as another date.
    """
    for position, field in enumerate(table.schema):
        about = {key.decode(): value for key, value in (field.metadata or {}).items()}
        column = table[position].combine_chunks() if _is_period(field, about) else None
        if column is not None:
            frequency = getattr(field.type, "freq", None)
            frequency = frequency or json.loads(about["ARROW:extension:metadata"])["freq"]
            counts = getattr(column, "storage", column).fill_null(np.iinfo(np.int64).min)
            starts = pd.PeriodIndex.from_ordinals(counts.to_numpy(), freq=frequency).start_time
            table = table.set_column(position, field.name, pa.array(starts.as_unit("s")))
    return table


def _is_period(field: pa.Field, about: dict[str, bytes]) -> bool:
    # Arrow knows the type only once pandas has registered it.
    is_registered = getattr(field.type, "extension_name", "") == "pandas.period"
    return is_registered or about.get("ARROW:extension:name") == b"pandas.period"


def _is_text(column: pa.ChunkedArray) -> bool:
    kinds = (pa.types.is_dictionary, pa.types.is_string, pa.types.is_large_string)
    return any(is_kind(column.type) for is_kind in kinds)


def _as_text(name: str, column: pa.ChunkedArray) -> pa.Array:
    heading = pa.array(["" if name.startswith("__index_level_") else name], pa.large_string())
    cells = column.cast(pa.large_string()).fill_null("").chunks
    return pa.concat_arrays(
        [trimmed(heading), *(map(trimmed, cells) if _is_text(column) else cells)]
    )


def _is_finite(column: pa.ChunkedArray) -> Mask:
    """Return a mask of the cells that are finite floats, whose text need not be classified."""
    if not pa.types.is_floating(column.type):
        return np.zeros(len(column), bool)
    return np.isfinite(column.to_numpy())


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
    return [_array_grid(*named) for named in zip(names, load_tables(data, names), strict=True)]


def _array_grid(name: str, values: Floats) -> Grid:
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


def read_grids(file: File, options: Options, budget: Budget, log: Log) -> list[Grid]:
    """Return the grids of an unpacked file: one for each sheet or array, or else a single grid."""
    if file.data.startswith((ZIP_MARK, XLS_MARK)):
        return read_workbook(file.data, options, budget)
    if file.data.startswith(PARQUET_MARK) and b"\x00" in file.data:
        return [read_parquet(file.data, options, budget)]
    if file.data.startswith(MATLAB_MARK) and b"\x00" in file.data:
        return read_matlab(file.data, budget)
    text = decode(file, options.encoding, log)
    if not text or text.isspace():
        raise InputError("The file is empty.")
    return [read_delimited(text, options, budget, log)]
