"""Run the Python blocks of a page in order, as a reader would."""

import io
import re
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = sorted((ROOT / "docs" / "tutorials").glob("*.md"))
_BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.S | re.M)


class Output(NamedTuple):
    """What a block printed, and the text block that the page shows right after it, if any."""

    printed: str
    shown: str | None
    span: tuple[int, int]


def run_blocks(page: Path) -> Iterator[Output]:
    names: dict[str, Any] = {}
    for block in _BLOCK.finditer(page.read_text("utf-8")):
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(block[1], page.name, "exec"), names)
        lines = [line.rstrip() + "\n" for line in printed.getvalue().splitlines()]
        yield Output("".join(lines), block[2], block.span(2))
