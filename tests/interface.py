"""The public interface as plain data.

``python tests/interface.py > FILE``, with a release on PYTHONPATH, writes that release's snapshot.
"""

import argparse
import dataclasses
import enum
import inspect
import io
import json
import re
import tempfile
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from unittest import mock

import ccp_core as ccp
from ccp_core import cli, estimator, samples

_FITTED = "portfolio {0}/prices.csv --min-return -0.03 --effort quick"
_COMMANDS = {
    "solve portfolio": f"solve {_FITTED} --holdout 0.25 --capital 100 --study {{0}}/saved.ccp",
    "solve transport": "solve transport {0}/demand.csv --effort quick",
    "solve norm": "solve norm --scenarios 20 --rows 2 --variables 2 --method cvar",
    "compare": f"compare {_FITTED} --methods cvar --holdout 0.25 --serial",
    "attainable": f"attainable {_FITTED}",
    "frontier": f"frontier {_FITTED} --values -0.03 --serial",
    "calibrate": f"calibrate {_FITTED} --alpha 0.3 --method cvar",
    "backtest": f"backtest {_FITTED} --window 80 --step 40 --serial",
    "evaluate": "evaluate portfolio {0}/prices.csv --min-return -0.03 --weights {0}/weights.csv",
    "study": "study {0}/saved.ccp",
}
_NAMED_BY_DATA = ("weights", "supply")
_LINK_TEXTS = [
    *ccp.METHODS, *ccp.EFFORTS, *ccp.BACKENDS, "portfolio", "transport", "norm", "synthetic",
    "real", "yes", "no", "-1e6", "-1e4", "0", "1e-12", "1e-6", "0.01", "0.1", "1", "1.0001", "2",
    "50", "99", "99.9999", "100", "600", "1000", "5000", "1e4", "1e6", "1000000000", "1e12", "1e15",
]  # fmt: skip


def library():
    public = {name: getattr(ccp, name) for name in ccp.__all__}
    for module in (samples, estimator):
        for name, value in vars(module).items():
            if getattr(value, "__module__", "") == module.__name__ and name[0] != "_":
                public[f"{module.__name__}.{name}"] = value
    return {name: _described(value) for name, value in public.items()}


def _described(value):
    if not callable(value):
        return {"members": _present(value)}
    if isinstance(value, enum.EnumType):
        return {"members": {member.name: member.value for member in value}}
    if not inspect.isclass(value):
        return _signature(value)
    names = {name for name in dir(value) if name[0] != "_" and _is_ours(value, name)}
    methods = {name for name in names if inspect.isfunction(getattr(value, name))}
    if dataclasses.is_dataclass(value):
        names |= {field.name for field in dataclasses.fields(value)}
    if example := _examples().get(value):
        names |= {name for name in vars(example) if _is_documented(value, name)}
        names |= {name for name in dir(example) if _is_documented(value, name)}
    return {
        "bases": _present(base.__name__ for base in value.__mro__ if base.__name__ in ccp.__all__),
        "attributes": _present(sorted(names)),
        "methods": {name: _signature(getattr(value, name)) for name in sorted(methods)},
    } | _signature(value.__init__)


def _examples():
    return {
        ccp.Portfolio: ccp.Portfolio(samples.synthetic_returns(2, 20)),
        ccp.Transport: ccp.Transport(*samples.synthetic_transport(2, 2, 20)),
        ccp.NormProblem: ccp.NormProblem(samples.norm_coefficients(20, 2, 2)),
    }


def _is_ours(kind, name):
    return any(name in vars(base) and "ccp_core" in base.__module__ for base in kind.__mro__)


def _is_documented(kind, name):
    return re.search(rf"(?m)^(\w+, )*{name}(, \w+)* : ", inspect.getdoc(kind)) is not None


def _signature(function):
    parameters = {}
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        parameters[name] = {"required": parameter.default is parameter.empty}
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            parameters[name] = {"required": False}
        elif parameter.default is not parameter.empty:
            parameters[name]["default"] = repr(parameter.default)
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            parameters[name]["position"] = position
    return {"parameters": parameters}


def flags():
    with (
        mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
        ) as parse,
        suppress(SystemExit),
    ):
        cli.main([])
    return _flags(parse.call_args.args[0])


def _flags(parser):
    found = {}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            found |= {name: _flags(inner) for name, inner in action.choices.items()}
            continue
        for name in action.option_strings or [action.metavar]:
            found[name] = {
                "default": repr(action.default),
                "nargs": action.nargs,
                "required": action.required,
                "type": getattr(action.type, "__name__", None) in ("int", "float")
                and action.type.__name__,
                "choices": _present(action.choices or ()),
            }
    return found


def json_keys():
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        samples.synthetic_prices(3, 120).to_csv(Path(folder, "prices.csv"))
        samples.synthetic_transport(2, 3, 40)[2].to_csv(Path(folder, "demand.csv"), index=False)
        Path(folder, "weights.csv").write_text("asset,weight\nTech 1,0.5\nBanks 1,0.5\n")
        for name, command in _COMMANDS.items():
            with redirect_stdout(io.StringIO()) as printed:
                cli.main([*(word.format(folder) for word in command.split()), "--json"])
            found[name] = _keys(json.loads(printed.getvalue()))
    return found


def _keys(value):
    if isinstance(value, list):
        return _keys(value[0]) if value else {}
    if not isinstance(value, dict):
        return {}
    return {key: {} if key in _NAMED_BY_DATA else _keys(item) for key, item in value.items()}


def links():
    """For each model's links, what each name defaults to and makes of each text that it takes."""
    try:
        linked = import_module("ccp_dashboard.settings")
    except ModuleNotFoundError:  # Its place in the first release.
        linked = import_module("ccp_dashboard.settings.linked")
    found = {}
    for setting in linked.SETTINGS:
        model = {"model": setting.model} if setting.model else {}
        values = {text: linked.values_in(model | {setting.name: text}) for text in _LINK_TEXTS}
        found[f"{setting.model or 'any'} {setting.name}"] = {
            "default": repr(setting.default),
            "takes": {text: repr(v[setting.key]) for text, v in values.items() if setting.key in v},
        }
    return found


def _present(names):
    return dict.fromkeys(map(str, names), True)


PARTS = {"library": library, "flags": flags, "json": json_keys, "links": links}

if __name__ == "__main__":
    print(json.dumps({name: part() for name, part in PARTS.items()}, separators=(",", ":")))
