"""`help` is a manual: every public argument is explained and has a real type, and the examples run."""

import doctest
import inspect
import re

import pytest

import bayesmix as bm
from bayesmix.marma.fits import MarmaPoint, MarmaPosterior

OWNERS = {name: getattr(bm, name) for name in bm.__all__}
OWNERS |= {f"extend.{name}": getattr(bm.extend, name) for name in bm.extend.__all__}
OWNERS |= {"MarmaPoint": MarmaPoint, "MarmaPosterior": MarmaPosterior}


def members(owner):
    found = inspect.getmembers(owner) if isinstance(owner, type) and not issubclass(owner, Exception) else []
    ours = ((name, one.fget if isinstance(one, property) else getattr(one, "func", one)) for name, one in found)
    return {name: one for name, one in ours if not name.startswith("_") and inspect.isfunction(one)}


def public():
    everything = {id(owner): (name, owner) for name, owner in OWNERS.items()}
    for name, owner in OWNERS.items():
        for member, function in members(owner).items():
            if function.__module__.startswith("bayesmix"):
                everything.setdefault(id(function), (f"{name}.{member}", function))
    return dict(everything.values())


PUBLIC = public()


def arguments(thing):
    """Those that a user can give. A class that only the package makes takes its own by position alone."""
    if isinstance(thing, type) and issubclass(thing, Exception):
        return []
    parameters = inspect.signature(thing).parameters.values()
    return [one for one in parameters if one.name != "self" and one.name[0] != "_" and one.kind != one.POSITIONAL_ONLY]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_is_explained_and_typed(name):
    thing = PUBLIC[name]
    text = inspect.getdoc(thing)
    assert text
    assert [one.name for one in arguments(thing) if not re.search(rf"^\**{one.name} : .+\n    \S", text, re.M)] == []
    named = [one for one in arguments(thing) if one.kind != one.VAR_KEYWORD]
    assert [one.name for one in named if re.fullmatch(r"(typing\.)?Any", str(one.annotation))] == []
    if inspect.isfunction(thing):
        returned = inspect.signature(thing).return_annotation
        assert not re.fullmatch(r"(typing\.)?Any", str(returned))
        assert returned is None or "\nReturns\n" in text or not arguments(thing)


@pytest.mark.usefixtures("registrations_undone")
@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")])
def test_the_example_runs(name, sp500, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"bm": bm, "returns": sp500, "fit": bm.MAR(1, 1).fit_em(sp500)}
    examples = doctest.DocTestParser().get_examples(PUBLIC[name].__doc__)
    for example in examples:
        exec(example.source, names)
    assert len(names) > 4 or names["fit"].model != bm.MAR(1, 1)
