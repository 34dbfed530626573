"""A small table of figures."""

from collections.abc import Iterable, Mapping, Sequence

from ccp_dashboard.shared.display.blocks import Tone, show_table


def show_grid(headings: Mapping[str, str], rows: Iterable[Sequence[str]]) -> None:
    """Draw a table. `headings` maps titles to help. Cells are HTML, so must hold no user text."""
    sides = [' class="ccp-words"', *[""] * (len(headings) - 1)]
    titles = zip(sides, headings.items(), strict=True)
    head = "".join(f'<th{side} title="{hint}">{name}</th>' for side, (name, hint) in titles)
    # A short row is one whose figures have yet to come.
    cells = (zip(sides, [*row, *"–" * len(sides)], strict=False) for row in rows)
    lines = ("".join(f"<td{side}>{cell}</td>" for side, cell in row) for row in cells)
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    show_table(f'<table class="ccp-wide"><thead><tr>{head}</tr></thead>{body}</table>')


def pill(text: str, tone: Tone) -> str:
    return f'<span class="ccp-pill ccp-{tone}">{text}</span>'
