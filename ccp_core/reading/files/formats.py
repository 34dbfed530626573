"""Tell a file's format by its content, never by its name."""

from ccp_core.errors import InputError
from ccp_core.reading.cells.grid import Grid
from ccp_core.reading.decisions import Log
from ccp_core.reading.files.archives import ZIP_MARK
from ccp_core.reading.files.delimited import read_delimited
from ccp_core.reading.files.matlab import MATLAB_MARK, read_matlab
from ccp_core.reading.files.parquet import PARQUET_MARK, read_parquet
from ccp_core.reading.files.sources import File
from ccp_core.reading.files.text import decode
from ccp_core.reading.files.workbooks import XLS_MARK, read_workbook
from ccp_core.reading.limits import Budget
from ccp_core.reading.options import Options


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
