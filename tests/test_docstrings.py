"""Every public name opens with an example that runs, and explains each of its arguments."""

import doctest
import inspect

import pytest

import distmoea

PUBLIC = [name for name in distmoea.__all__ if name != "__version__"]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public, runner = getattr(distmoea, name), doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    assert inspect.getdoc(public).split("\n\n")[1].startswith(">>> ")
    for examples in doctest.DocTestFinder().find(public, globs={}):
        runner.run(examples)
    assert runner.tries > 0 and runner.failures == 0


@pytest.mark.parametrize("name", [name for name in PUBLIC if not name.endswith("Error")])
def test_each_argument_is_explained(name):
    public = getattr(distmoea, name)
    methods = [each for key, each in vars(public).items() if inspect.isfunction(each) and key[0] != "_"]
    for each in (public, *methods):
        arguments = [key for key in inspect.signature(each).parameters if key != "self" and key[0] != "_"]
        assert not [key for key in arguments if f"    {key}: " not in inspect.getdoc(each)], each
