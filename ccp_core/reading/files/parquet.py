"""Read a Parquet file into a grid."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ccp_core.arrays import Mask
from ccp_core.errors import InputError
from ccp_core.reading.cells.grid import Grid
from ccp_core.reading.cells.types import NUMBER, classify, trimmed
from ccp_core.reading.limits import Budget
from ccp_core.reading.options import Options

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
