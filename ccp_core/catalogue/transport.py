"""The transport model's entry in the table, and how its data are read."""

from argparse import Namespace
from collections.abc import Mapping
from typing import Any, ClassVar

from ccp_core.catalogue.model import Model
from ccp_core.catalogue.origin import Dataset, Loaded, Reader
from ccp_core.catalogue.setting import (
    HALF_LIFE,
    BuiltInSetting,
    Flag,
    SidebarGroup,
    Usage,
    overlap_setting,
)
from ccp_core.errors import InputError
from ccp_core.models.transport import Transport
from ccp_core.present.transport import TransportDescription
from ccp_core.reading.files.sources import Sources
from ccp_core.reading.transport import read_transport
from ccp_core.samples import synthetic_transport

_TABLES = ("cost", "capacity", "demand")

LEAD_TIME = BuiltInSetting(
    argument="lead_time", group=SidebarGroup.SCENARIOS, turns_on="overlap",
    label="Lead time",
    help="How many periods of the data one supply must last. Their demand is added up.",
    default=1, least=1, most=10**6, unit="periods",
    usage=Usage("the periods that one supply must last (default: 1)", "N", default=1),
)  # fmt: skip
WHOLE_UNITS = BuiltInSetting(
    argument="whole_units", group=SidebarGroup.RULES,
    label="Whole units",
    help="Round the quantities up to whole numbers. The answer is checked as it is rounded.",
    default=False,
    usage=Usage("round the quantities up to whole numbers"),
)  # fmt: skip


def _read_network(files: Sources, **options: Any) -> Dataset:
    data = read_transport(files, **options)
    return Dataset(
        data.demand,
        {"cost": data.cost, "capacity": data.capacity, "probabilities": data.probabilities},
        data.notes,
        data.warnings,
        data.decisions,
        data.outline,
        library_reader="read_transport",
        joins_tables=data.cost is not None or data.capacity is not None,
    )


class _TransportModel(Model):
    description = TransportDescription
    read_dataset = staticmethod(_read_network)
    readers: ClassVar[Mapping[str, Reader]] = {
        "read_transport": Reader(
            "data = ccp.read_transport({})\n"
            "cost, capacity, demand = data.cost, data.capacity, data.demand",
            _TABLES,
            "probabilities = data.probabilities",
        ),
        "synthetic_transport": Reader(
            "cost, capacity, demand = samples.synthetic_transport({})", _TABLES
        ),
    }
    reads = "demand"

    def data_flags(self) -> list[Flag]:
        files = "demand; all three tables; a workbook; or a .mat"
        return [
            Flag("files", {"nargs": "+", "metavar": "FILE", "help": files}),
            Flag("--cost", {"metavar": "FILE", "help": "a row for each source, or for each item"}),
            Flag("--capacity", {"metavar": "FILE", "help": "each source's capacity"}),
        ]

    def load(self, args: Namespace, reading: dict[str, Any]) -> Loaded:
        if "table" in reading:
            raise InputError("--table is for returns. Name the sheets demand, cost and capacity.")
        return super().load(args, reading | {"cost": args.cost, "capacity": args.capacity})


TRANSPORT = _TransportModel(
    name="transport",
    problem=Transport,
    label="Transport or stock",
    summary="The cheapest supply that rarely leaves anyone short.",
    table="demand",
    table_help="A sales export with a line for each order, or a table of periods and items either "
    "way round. Alone, it asks how much to stock. Add costs (for each item, or a row for each "
    "source) and capacities as further files, or as sheets of one workbook. A .mat instance from "
    "the paper's archive holds all three.",
    sample=synthetic_transport,
    settings=(LEAD_TIME, overlap_setting("lead_time"), WHOLE_UNITS, HALF_LIFE),
)
