"""Files that have options of their own, so that a page can offer choices for each in turn."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from ccp_core.errors import InputError
from ccp_core.reading.decisions import Log
from ccp_core.reading.files.sources import Sources
from ccp_core.reading.layout.outline import outline_in
from ccp_core.reading.layout.series_table import Outline
from ccp_core.reading.options import Options


@dataclass(eq=False)
class Marked:
    """Files with the same options. A reader takes a list of these in place of its files.

    The reader fills in the other fields as it goes, so they are there after an error too.
    """

    sources: Sources
    options: Mapping[str, Any] = field(default_factory=dict)
    log: Log = field(default_factory=Log)
    """The decisions that were made about these files alone."""
    outline: Outline | None = None
    series: list[str] = field(default_factory=list)
    n_tables: int = 0
    is_at_fault: bool = False

    def over(self, shared: Options) -> Options:
        """Return the options for these files, given those that hold for all."""
        return replace(shared, **self.options)

    @contextmanager
    def being_read(self, log: Log | None = None) -> Iterator[None]:
        """Take the blame for any input error, and a copy of each decision that ``log`` gets."""
        log = log or Log()
        log.copy_to = self.log
        try:
            yield
        except InputError as error:
            self.is_at_fault, self.outline = True, outline_in(error) or self.outline
            raise
        finally:
            log.copy_to = None


def marked_in(sources: Sources) -> list[Marked]:
    """Return the files in groups. Plain files make one group, with no options of its own."""
    several: list[object] = list(sources) if isinstance(sources, list) else []
    return [one for one in several if isinstance(one, Marked)] or [Marked(sources)]
