"""What `help()` says."""

import dataclasses
import inspect
import pydoc
import re

import pytest

import fqn_worker as fqn
from fqn_worker.cli import main

PUBLIC = [each for name in fqn.__all__ if callable(each := getattr(fqn, name))]


@pytest.mark.parametrize("public", [*PUBLIC, fqn.Window.push], ids=lambda each: each.__name__)
def test_every_parameter_and_every_column_is_explained(public):
    shown = pydoc.render_doc(public, renderer=pydoc.plaintext)
    if dataclasses.is_dataclass(public):
        names = [field.name for field in dataclasses.fields(public)]
    else:
        names = [name for name in inspect.signature(public).parameters if name != "self"]
    assert names
    assert [name for name in names if not re.search(rf"^[ |]+{name}: \S+ ", shown, re.M)] == []


def test_the_version_is_the_commands(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"fqn-worker {fqn.__version__}\n"
