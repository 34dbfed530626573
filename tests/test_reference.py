"""The docstrings from which the reference is built are complete, and their examples are true."""

import dataclasses
import doctest
import enum
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import ccp_core as ccp

PAGE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text("utf-8")
LISTED = "".join(re.findall(r":nosignatures:\n(.*?)```", PAGE, re.S)).replace("~", "").split()
OBJECTS = {name: pkgutil.resolve_name(f"ccp_core.{name}") for name in LISTED}
METHODS = {
    f"{name}.{own}": getattr(kind, own)
    for name, kind in OBJECTS.items()
    if inspect.isclass(kind)
    for own in vars(kind)
    if inspect.isfunction(getattr(kind, own, None))
    and "-------" in (getattr(kind, own).__doc__ or "")
}
FUNCTIONS = {name: one for name, one in OBJECTS.items() if inspect.isfunction(one)} | METHODS
CLASSES = {
    name: kind
    for name, kind in OBJECTS.items()
    if inspect.isclass(kind) and not issubclass(kind, enum.Enum | Exception)
}
WITH_EXAMPLES = [name for name, one in OBJECTS.items() if ">>>" in one.__doc__]
INTERNAL_FIELDS = {"fingerprint", "labels", "locally_optimal"}


def described(documented):
    """The names that have an entry of their own, with at least one line of description."""
    return set(re.findall(r"^\**(\w+)(?: : .*)?\n    \S", inspect.getdoc(documented), re.M))


def test_every_public_name_is_listed():
    assert {name for name in ccp.__all__ if not name.isupper()} <= set(LISTED)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_parameters_and_what_it_returns(name):
    function = FUNCTIONS[name]
    signature = inspect.signature(function)
    assert set(signature.parameters) - {"self"} <= described(function)
    has_returns = re.search(r"^Returns\n-+\n\S.*\n    \S", inspect.getdoc(function), re.M)
    assert has_returns or signature.return_annotation is None


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_parameters(name):
    kind = CLASSES[name]
    internal = INTERNAL_FIELDS if dataclasses.is_dataclass(kind) else set()
    assert set(inspect.signature(kind).parameters) - internal <= described(kind)


def test_the_main_functions_have_examples():
    main = "solve safeguard cross_validate frontier backtest compare review read_returns"
    assert set(main.split()) <= set(WITH_EXAMPLES)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_prints_what_it_shows(name):
    example = doctest.DocTestParser().get_doctest(OBJECTS[name].__doc__, {}, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted and not outcome.failed
