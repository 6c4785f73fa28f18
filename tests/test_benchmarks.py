"""No command and no public name goes without a benchmark."""

import re

import pytest

import spider_infer
from benchmarks.interfaces.calls import CALLS
from benchmarks.interfaces.commands import COMMANDS
from spider_infer.cli.parser import build_parser


def names_in(entries):
    return {name.partition(",")[0] for name in entries}


def test_every_command_has_an_entry():
    commands = re.findall(r"^ {4}([a-z]+)\b", build_parser().format_help(), re.MULTILINE)
    assert names_in(COMMANDS) == {"--help", *commands}


def test_every_public_name_has_an_entry():
    assert {name for name in names_in(CALLS) if "." not in name} == set(spider_infer.__all__)


@pytest.mark.parametrize("owner", ["FitResult", "Likelihood"])
def test_every_method_has_an_entry(owner):
    methods = {f"{owner}.{name}" for name in dir(getattr(spider_infer, owner)) if name[0] != "_"}
    assert {name for name in names_in(CALLS) if name.startswith(f"{owner}.")} == methods
