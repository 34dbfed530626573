"""A study: results with the data and settings that gave them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ccp_core.export import report, snippet, study_file, workbook
from ccp_core.export.entry import StudyEntry
from ccp_core.export.tables import summary_table
from ccp_core.export.writing import write_atomically
from ccp_core.reading.files.sources import Source

_Path = str | os.PathLike[str]


@dataclass(frozen=True)
class Study:
    """A set of results to compare side by side, save or export.

    Every file is written atomically, so a write that fails leaves any earlier file intact.

    Attributes
    ----------
    entries : sequence of StudyEntry
        The results, each with its problem and settings. They are stored as a tuple.

    Examples
    --------
    >>> import ccp_core as ccp
    >>> problem = ccp.Transport(None, None, [[3.0], [5.0], [4.0], [9.0]], alpha=0.25)
    >>> study = ccp.Study([ccp.StudyEntry("Base", problem, ccp.solve(problem, method="mip"))])
    >>> study.table()[["name", "alpha", "objective", "violations"]].round(2)
       name  alpha  objective  violations
    0  Base   0.25        5.0           1
    """

    entries: Sequence[StudyEntry]

    def __post_init__(self) -> None:
        object.__setattr__(self, "entries", tuple(self.entries))

    def table(self) -> pd.DataFrame:
        """Tabulate the settings and figures of the entries.

        Returns
        -------
        DataFrame
            A row for each entry, with its name, settings, verdict, objective and breaches, and the
            figures of its model.
        """
        return summary_table(self.entries).cells

    def save(self, path: _Path) -> None:
        """Write the study to a file that ``load_study`` and the dashboard can open.

        Parameters
        ----------
        path : str or path-like
            The file to write, such as "study.ccp". An existing file is replaced.

        Returns
        -------
        None
            The only effect is to write the file.

        Raises
        ------
        InputError
            If the file cannot be written, or if a problem is not of a built-in or installed model.
        """
        write_atomically(path, study_file.study_bytes(self.entries))

    def save_workbook(self, path: _Path) -> None:
        """Write an Excel workbook with a summary, and each entry's tables and charts.

        Parameters
        ----------
        path : str or path-like
            The file to write, such as "study.xlsx". An existing file is replaced.

        Returns
        -------
        None
            The only effect is to write the file.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_atomically(path, workbook.workbook_bytes(self.entries))

    def save_report(self, path: _Path) -> None:
        """Write an HTML report that needs no other file and no network.

        Parameters
        ----------
        path : str or path-like
            The file to write, such as "report.html". An existing file is replaced.

        Returns
        -------
        None
            The only effect is to write the file.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_atomically(path, report.report_html(self.entries).encode())

    def snippet(self, position: int = -1, *, study_path: str = "study.ccp") -> str:
        """Return a Python script that reproduces one entry.

        The script gets the data from their original source if the entry records it, and otherwise
        loads them from the study file.

        Parameters
        ----------
        position : int, default -1
            The index of the entry in ``entries``. The default is the last entry.
        study_path : str, default "study.ccp"
            The study file that the script loads if it needs one. Write that file with ``save``.

        Returns
        -------
        str
            The source code of the script.
        """
        return snippet.python_snippet(self.entries[position], position, study_path)


def load_study(source: Source) -> Study:
    """Open a study file, and check every solution against its problem again.

    Objectives and breaches are recomputed. Stored bounds and proofs are trusted.

    Parameters
    ----------
    source : path, bytes or file object
        A study file that ``Study.save``, the command line or the dashboard wrote.

    Returns
    -------
    Study
        The study, with its entries in the order in which they were saved.

    Raises
    ------
    InputError
        If the file is not a study, is damaged, or has a newer format than this version reads.

    Examples
    --------
    >>> import ccp_core as ccp
    >>> import pathlib, tempfile
    >>> problem = ccp.Transport(None, None, [[3.0], [5.0], [4.0], [9.0]], alpha=0.25)
    >>> entry = ccp.StudyEntry("Base", problem, ccp.solve(problem, method="mip"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "study.ccp")
    ...     ccp.Study([entry]).save(path)
    ...     loaded = ccp.load_study(path).entries[0]
    >>> print(loaded.name, round(loaded.result.objective, 2))
    Base 5.0
    """
    return Study(study_file.read_entries(source))
