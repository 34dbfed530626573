"""A table as HTML, for a page or a report. Every cell is escaped."""

from collections.abc import Sequence
from html import escape

from ccp_core.present.table import Table


def html_table(table: Table, most_rows: int, *, bars: str = "") -> str:
    """Return the table as HTML. ``bars`` names a column whose values are also drawn as bars."""
    headings, rows = list(table.cells.columns), table.texts(most_rows)
    kinds = ["" if heading in table.formats else ' class="ccp-words"' for heading in headings]
    head = "".join(
        f'<th scope="col"{kind}>{escape(heading)}</th>'
        for heading, kind in zip(headings, kinds, strict=True)
    )
    lines = [_cells(row, kinds) for row in rows]
    if bars:
        sizes = table.cells[bars].abs()
        shares = 100 * sizes / (sizes.max() or 1)
        head += "<td></td>"
        lines = [
            f'{line}<td class="ccp-bar"><div style="width:{share:.1f}%"></div></td>'
            for line, share in zip(lines, shares, strict=False)
        ]
    foot = f"<tfoot><tr>{lines.pop()}</tr></tfoot>" if table.has_total else ""
    if more := table.left_out(most_rows):
        lines.append(f'<td class="ccp-words" colspan="{len(headings)}">and {more:,} more</td>')
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return (
        f'<table class="ccp-wide" aria-label="{escape(table.title)}">'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>{foot}</table>"
    )


def _cells(texts: Sequence[str], kinds: Sequence[str]) -> str:
    first, *others = (escape(text) for text in texts)
    cells = (f"<td{kind}>{text}</td>" for text, kind in zip(others, kinds[1:], strict=True))
    return f'<th scope="row"{kinds[0]}>{first}</th>{"".join(cells)}'
