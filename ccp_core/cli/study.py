"""``ccp study``, which shows saved results side by side, and the flags that export a result."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ccp_core.cli.flags import add_json_flag
from ccp_core.cli.paths import study_beside_snippet
from ccp_core.cli.terminal import print_answer, records, table_text
from ccp_core.export.entry import StudyEntry
from ccp_core.export.snippet import needs_study
from ccp_core.export.study import Study, load_study
from ccp_core.export.writing import sole_writer, write_atomically


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("study", help="compare or export the results in a study file")
    parser.add_argument("saved_study", metavar="FILE")
    add_export_flags(parser)
    add_json_flag(parser)
    parser.set_defaults(run=run)


def add_export_flags(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("exporting")
    group.add_argument("--workbook", metavar="PATH", help="write an Excel workbook")
    group.add_argument("--report", metavar="PATH", help="write an HTML report")
    group.add_argument(
        "--snippet",
        metavar="PATH",
        help="write Python that reproduces the result. If it needs a study file and there is none, "
        "the result is added to one of the same name that ends in .ccp",
    )
    return group


def run(args: argparse.Namespace) -> int:
    study = load_study(args.saved_study)
    table = study.table()
    sideways = table.drop(columns="status", errors="ignore").astype(object).T.reset_index()
    print_answer(
        args, {"entries": records(table), "notes": []}, [table_text(sideways, header=False)]
    )
    _export(study, args.saved_study, args)
    return 0


def keep(entry: StudyEntry, args: argparse.Namespace) -> None:
    """Write the files that the flags ask for. If the study file exists, add the entry to it."""
    path = args.study
    if not path and args.snippet and needs_study(entry):
        path = study_beside_snippet(args)  # The script loads this file.
    if path:
        with sole_writer(path):
            study = _extended(load_study(path).entries if Path(path).exists() else (), entry)
            study.save(path)
    else:
        study = _extended((), entry)
    _export(study, path or "", args)


def _extended(earlier: Sequence[StudyEntry], entry: StudyEntry) -> Study:
    return Study([*earlier, replace(entry, name=entry.name or f"Result {len(earlier) + 1}")])


def _export(study: Study, study_path: str, args: argparse.Namespace) -> None:
    if args.workbook:
        study.save_workbook(args.workbook)
    if args.report:
        study.save_report(args.report)
    if args.snippet:
        code = study.snippet(len(study.entries) - 1, study_path=study_path)
        write_atomically(args.snippet, code.encode())
