"""Read the sheets of an xlsx or xls workbook into grids."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, repeat

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ccp_core.errors import InputError
from ccp_core.reading.cells.grid import Grid
from ccp_core.reading.cells.types import classify, trimmed
from ccp_core.reading.files.archives import ZIP_MARK, damaged_archive_errors, read_member
from ccp_core.reading.limits import Budget, check_shape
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
                grids.append(_grid(about.name, cells, shape, options))
    return grids


def _grid(name: str, cells: list, shape: tuple[int, int], options: Options) -> Grid:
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
