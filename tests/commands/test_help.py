"""Every command's help, and its answer to a slip of the hand."""

import importlib
import re
import shlex

import pytest

from fqn_worker.cli import COMMANDS, main
from fqn_worker.settings import Settings, flags


def ending(capsys, *words):
    with pytest.raises(SystemExit) as end:
        main(words)
    return end.value.code, "".join(capsys.readouterr())


def test_every_setting_is_in_one_group():
    grouped = [name for names in flags.GROUPS.values() for name in names]
    assert sorted(grouped) == sorted(Settings.model_fields)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_flags_are_grouped_and_the_examples_parse(name, capsys, monkeypatch):
    status, text = ending(capsys, name, "--help")
    assert status == 0
    assert len(re.findall(r"^\w.*:$", text, re.MULTILINE)) >= 3
    monkeypatch.setattr(importlib.import_module(f"fqn_worker.commands.{name}"), "main", lambda _: 7)
    examples = text.partition("examples:\n")[2].splitlines()
    assert {main(shlex.split(line.partition(" > ")[0])[1:]) for line in examples} == {7}


@pytest.mark.parametrize(
    ("name", "listed", "unlisted"),
    [
        ("run", "--metrics-port", "--since"),
        ("check", "--value", "--metrics-port"),
        ("tail", "--output-topic", "--half-window"),
        ("inspect", "--group", "--output-topic"),
        ("detect", "--brokers", "--group"),
        ("demo", "--threshold", "--schema-file"),
        ("simulate", "--msk-iam-region", "--format"),
    ],
)
def test_only_the_flags_that_apply_are_listed(name, listed, unlisted, capsys):
    shown = re.findall(r"^  (--[\w-]+)", ending(capsys, name, "--help")[1], re.MULTILINE)
    assert listed in shown
    assert unlisted not in shown


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("run --treshold 4", "unknown argument --treshold; did you mean --threshold?"),
        ("run --half_window=4", "unknown argument --half_window; did you mean --half-window?"),
        ("run --window 4", "did you mean --half-window?"),
        ("tail --alert", "did you mean --alerts?"),
        ("run --zzz=secret", "unknown argument --zzz (see"),
        ("chek", "unknown command chek; did you mean check?"),
        ("tail --since yesterday", "no duration such as"),
        ("detect", "give a FILE, or --brokers"),
        ("detect a.csv --since 1h", "give those, or a FILE"),
        ("detect --brokers b --wide", "need a FILE"),
    ],
)
def test_a_slip_gets_one_line_that_helps(words, said, capsys):
    status, text = ending(capsys, *words.split())
    assert (status, text.count("\n")) == (2, 1)
    assert said in text
