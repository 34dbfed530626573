"""A study's values as JSON, with arrays of numbers set aside as raw bytes.

Only the types that are named here or in the table of models are ever built from a file.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.analysis.new_data.holdout import BreachRate
from ccp_core.analysis.new_data.safeguard import Promise
from ccp_core.arrays import Floats
from ccp_core.catalogue.origin import Origin
from ccp_core.catalogue.registry import BUILT_IN, model_named, model_of
from ccp_core.errors import InputError
from ccp_core.export.checks import BacktestRecord, FrontierRecord
from ccp_core.export.entry import StudyEntry
from ccp_core.export.field_types import check_fields
from ccp_core.export.time_zones import in_zone, zone_name
from ccp_core.problem import Problem
from ccp_core.result import ConstraintStep, Iteration, Result
from ccp_core.scenarios.labels import as_stored
from ccp_core.schedule import PenaltySchedule

# Study files name the built-in models by their classes.
_BY_CLASS = {model.problem.__name__: model.problem for model in BUILT_IN.values()}
_PLAIN_RECORDS = Origin, Result, Iteration, ConstraintStep, BreachRate, Promise
"""The records that do not check their own fields."""
_RECORDS = {
    kind.__name__: kind
    for kinds in (
        (StudyEntry, PenaltySchedule, FrontierRecord, BacktestRecord, *_PLAIN_RECORDS),
        *(model.records for model in BUILT_IN.values()),
    )
    for kind in kinds
}


def encode(value: Any, arrays: dict[str, bytes]) -> Any:
    """Return the value as JSON. Its arrays are added to ``arrays``, each once, under its digest."""

    def tagged(kind: str, parts: Mapping[str, Any]) -> dict[str, Any]:
        return {"type": kind, "parts": {key: encode(part, arrays) for key, part in parts.items()}}

    kind = type(value).__name__
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return tagged("float", {"text": repr(value)})
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple):
        return [encode(item, arrays) for item in value]
    if isinstance(value, np.ndarray):
        content = np.ascontiguousarray(value, dtype="<f8").tobytes()
        arrays[digest := hashlib.sha256(content).hexdigest()[:32]] = content
        return tagged("array", {"digest": digest, "shape": value.shape})
    if isinstance(value, pd.DataFrame):
        return tagged(
            "table", {"data": value.to_numpy(), "index": value.index, "columns": value.columns}
        )
    if isinstance(value, pd.Series):
        return tagged("series", {"data": value.to_numpy(), "index": value.index})
    if isinstance(value, pd.DatetimeIndex):
        zone = zone_name(value)
        ticks = value.astype(np.int64).tolist()
        return tagged(
            "dates", {"ticks": ticks, "unit": value.unit, "zone": zone, "name": value.name}
        )
    if isinstance(value, pd.Index):
        return value.tolist() if pd.api.types.is_numeric_dtype(value) else list(map(str, value))
    if isinstance(value, Mapping):
        return tagged("mapping", {str(key): item for key, item in value.items()})
    if type(value) in _BY_CLASS.values():
        return tagged(kind, value.arguments())
    if isinstance(value, Problem) and (model := model_of(value)) and model.problem is type(value):
        return tagged("model", {"name": model.name, "arguments": value.arguments()})
    if type(value) in _RECORDS.values():
        stored = [field.name for field in fields(value) if field.metadata.get("stored", True)]
        return tagged(kind, {name: getattr(value, name) for name in stored})
    raise InputError(
        f"A study cannot hold a {kind}. It takes the problems of built-in and installed "
        "models, and plain settings; keep any other CVXPY model as the code that builds it."
    )


def decode(value: Any, array: Callable[[str], bytes]) -> Any:
    if isinstance(value, list):
        return tuple(decode(item, array) for item in value)
    if not isinstance(value, dict):
        return value
    kind, parts = value["type"], {key: decode(part, array) for key, part in value["parts"].items()}
    match kind:
        case "float":
            return float(parts["text"])
        case "array":
            return np.frombuffer(array(parts["digest"]), "<f8").reshape(parts["shape"])
        case "table":
            return pd.DataFrame(
                _array(parts["data"]), _index(parts["index"]), _index(parts["columns"])
            )
        case "series":
            return pd.Series(_array(parts["data"]), _index(parts["index"]))
        case "dates":
            ticks = np.array(parts["ticks"], dtype=np.int64).view(f"datetime64[{parts['unit']}]")
            dates = pd.DatetimeIndex(ticks, name=parts["name"])
            return in_zone(dates, parts["zone"]) if parts["zone"] else dates
        case "mapping":
            return parts
        case "model":
            return model_named(parts["name"]).problem(**parts["arguments"])
        case "Portfolio":
            parts = as_stored(parts, "returns")
        case "Transport":
            parts = as_stored(parts, "demand")
    built = (_BY_CLASS | _RECORDS)[kind](**parts)
    if type(built) in _PLAIN_RECORDS:
        check_fields(built)
    return built


def _array(data: Any) -> Floats:
    if not isinstance(data, np.ndarray):  # pandas would fill a table with any single value.
        raise TypeError(data)
    return data


def _index(labels: Any) -> pd.Index:
    return labels if isinstance(labels, pd.Index) else pd.Index(list(labels))
