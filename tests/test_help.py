"""`help()` on each public name gives every argument or field, and an example that runs."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import seatgpu


@pytest.mark.parametrize("name", sorted(set(seatgpu.__all__) - {"InputError", "Results"}))
def test_every_argument_is_explained(name):
    public = getattr(seatgpu, name)
    arguments = [argument for argument in inspect.signature(public).parameters if argument[0] != "_"]
    missing = [word for word in arguments if not re.search(rf" {word}: |``{word}``", public.__doc__)]
    assert missing == []
    if inspect.isfunction(public):
        assert "Returns:" in public.__doc__
        assert "Raises:" in public.__doc__


@pytest.mark.parametrize("name", seatgpu.__all__)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"seatgpu": seatgpu, "np": np, "Path": Path}
    example = doctest.DocTestParser().get_doctest(getattr(seatgpu, name).__doc__, names, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0
