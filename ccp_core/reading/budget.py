"""How much the reader accepts. Each limit is checked before the memory is spent."""

from dataclasses import dataclass

from ccp_core.errors import InputError

MAX_UPLOAD_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 600 * 2**20
MAX_FILES = 5_000
MAX_TABLES = 1_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 30_000_000


def check_shape(n_rows: int, n_columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    check_count(n_rows, MAX_ROWS, "rows")
    check_count(n_columns, MAX_COLUMNS, "columns")
    check_cells(n_rows * n_columns)


def check_cells(count: int) -> None:
    """Refuse too many cells."""
    check_count(count, MAX_CELLS, "cells")


def check_count(count: int, limit: int, things: str) -> None:
    """Refuse more than ``limit`` of something."""
    if count > limit:
        raise InputError(
            f"There are {count:,} {things} or more, and the limit is {limit:,}. "
            "Keep only the part that you need."
        )


@dataclass
class Budget:
    """The running totals of one reading, since the limits apply to all its files together."""

    uploaded: int = 0
    unpacked: int = 0
    files: int = 0
    cells: int = 0

    @property
    def upload_left(self) -> int:
        """Return the number of bytes that may still be uploaded."""
        return MAX_UPLOAD_BYTES - self.uploaded

    @property
    def unpacked_left(self) -> int:
        """Return the number of bytes that may still be read from disk or unpacked."""
        return MAX_UNPACKED_BYTES - self.unpacked

    def add_upload(self, n_bytes: int) -> None:
        """Count bytes that came from memory or a buffer."""
        self.uploaded += n_bytes
        if self.upload_left < 0:
            raise InputError(
                f"The upload is over the limit of {MAX_UPLOAD_BYTES >> 20} MB. "
                "Compress it with zip or gzip, or keep only the part that you need."
            )

    def add_unpacked(self, n_bytes: int) -> None:
        """Count bytes that are about to be read from disk or unpacked."""
        self.unpacked += n_bytes
        if self.unpacked_left < 0:
            raise InputError(
                f"The data are over the limit of {MAX_UNPACKED_BYTES >> 20} MB unpacked. "
                "Keep only the part that you need."
            )

    def add_files(self, count: int) -> None:
        """Count files, those in archives included."""
        self.files += count
        check_count(self.files, MAX_FILES, "files")

    def add_grid(self, n_rows: int, n_columns: int) -> None:
        """Count a grid that is about to be built."""
        check_shape(n_rows, n_columns)
        self.cells += n_rows * n_columns
        check_cells(self.cells)
