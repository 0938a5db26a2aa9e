"""The public names and signatures. Released lines of public_api.txt stay; new ones may be added."""

import ast
import builtins
import doctest
import inspect
from pathlib import Path

import pytest

import xvario
from xvario._cli.options import FLAGS

MODULES = [xvario, xvario.datasets, xvario.estimators, xvario.models, xvario.trends]


def parameters(name, function):
    yield name
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        default = "" if each.default is each.empty else f"={each.default!r}"
        place = "*" if each.kind is each.KEYWORD_ONLY else position
        if each.name != "self":
            yield f"{name}({place}: {each.name}{default})"


def members(name, cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("xvario")]
    inherits_all = cls is xvario.VarioAccessor
    for member in sorted(
        {key for base in (ours if inherits_all else ours[:1]) for key in vars(base)}
    ):
        value = inspect.getattr_static(cls, member)
        if not member.startswith("_") or member in ("__call__", "__add__"):
            yield from (
                parameters(f"{name}.{member}", value)
                if inspect.isfunction(value)
                else [f"{name}.{member}"]
            )


def public_api():
    for module in MODULES:
        for key in module.__all__:
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            constructed = callable(value) and value not in (
                xvario.VarioWarning,
                xvario.VarioAccessor,
            )
            yield from parameters(name, value) if constructed else [name]
            if inspect.isclass(value):
                yield from members(name, value)
    yield from (f"xvario {flag}" for flag in sorted(FLAGS.values()))


def test_the_public_api_is_the_listed_one():
    listed = Path(__file__).with_name("public_api.txt").read_text("utf-8").splitlines()
    assert sorted(public_api()) == sorted(listed)


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_nothing_else_looks_public(module):
    assert {name for name in vars(module) if not name.startswith("_")} <= set(module.__all__)


def test_every_parameter_of_the_accessor_is_documented():
    for name, method in inspect.getmembers(xvario.VarioAccessor, inspect.isfunction):
        described = " ".join(
            line.split(" : ")[0]
            for line in (inspect.getdoc(method) or "").splitlines()
            if " : " in line
        )
        wanted = set(inspect.signature(method).parameters) - {"self"}
        assert name.startswith("_") or wanted == set(described.replace(",", " ").split()), name


def documented(thing):
    """Yield a public thing and its public members."""
    yield thing
    if inspect.ismodule(thing):
        for key in thing.__all__:
            yield from documented(getattr(thing, key))
    elif inspect.isclass(thing):
        functions = inspect.getmembers(thing, inspect.isfunction)
        yield from (each for key, each in functions if key[0] != "_" or key == "__call__")


def example_of(thing):
    examples = doctest.DocTestParser().get_examples(thing.__doc__ or "")
    return "".join(example.source for example in examples)


def undefined_names(source):
    used, defined = set(), set(dir(builtins))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Name):
            (used if isinstance(node.ctx, ast.Load) else defined).add(node.id)
        elif isinstance(node, ast.alias):
            defined.add(node.asname or node.name.split(".")[0])
    return used - defined


def test_an_example_can_be_pasted():
    """A doctest sees the names of its module, and a reader does not."""
    lacking = {thing: undefined_names(example_of(thing)) for thing in documented(xvario)}
    assert {thing: names for thing, names in lacking.items() if names} == {}


def test_every_method_has_an_example_and_a_page():
    summary = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8").split()
    _, *methods = documented(xvario.VarioAccessor)
    assert methods
    for method in methods:
        assert f".vario.{method.__name__}(" in example_of(method)
        assert f"~xvario.VarioAccessor.{method.__name__}" in summary
