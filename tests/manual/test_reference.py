"""The reference names everything that users can write or read, and says what the code does."""

import re
import typing

import pytest

from docs import reference
from spider_infer.analysis.summary import Summary
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.readers.run import data_keys, plan, settings, system

TEXT = reference.PAGE.read_text()
#: The tables of a run file, each with its keys and the headings under which they stand.
KEYS = {
    "system": (system.System.model_fields, ["system"]),
    "sampler": (settings.SamplerSettings.model_fields, ["sampler"]),
    "model": (settings.Model.model_fields, ["model"]),
    "data": (data_keys.Data.model_fields, ["data", "data: reading the file"]),
    "simulate": (plan.Plan.model_fields, ["data.simulate"]),
    "observables": (settings.Declared.model_fields, ["observables.NAME"]),
    "priors": (
        [name for name, parameter in PARAMETERS.items() if parameter.section == "priors"],
        ["priors"],
    ),
}


def entries(heading):
    """What the table under a heading names in its first column."""
    (section,) = re.findall(rf"^##+ {re.escape(heading)}\n(.*?)(?=^##|\Z)", TEXT, re.M | re.S)
    return re.findall(r"`([^`]+)`", " ".join(re.findall(r"^\| (.*?) \| ", section, re.M)))


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return [choice for choice in typing.get_args(annotation) if isinstance(choice, str)]
    return [choice for part in typing.get_args(annotation) for choice in choices(part)]


def test_the_generated_tables_are_up_to_date():
    assert reference.refreshed(TEXT) == TEXT, "run `make reference`"


@pytest.mark.parametrize("table", KEYS)
def test_every_key_of_the_run_file_has_one_entry(table):
    keys, headings = KEYS[table]
    assert sorted(entry for heading in headings for entry in entries(heading)) == sorted(keys)


def test_the_run_file_has_no_other_table():
    assert settings.Settings.model_fields.keys() - KEYS.keys() == {"seed", "truth"}
    assert "`seed`" in TEXT.partition("\n## ")[0]


def test_each_entry_names_the_choices_of_its_key():
    listed = [
        (key, choice, f"`{choice}`" in meaning)
        for sections in reference.SECTIONS.values()
        for section in sections
        for key, meaning, _ in reference.comments(section)
        for choice in choices(section.model_fields[key].annotation)
    ]
    assert ("noise", "red", True) in listed
    assert [(key, choice) for key, choice, named in listed if not named] == []


def test_every_key_of_the_summary_has_an_entry():
    found = {entry.partition(".")[0] for entry in entries("summary.json")}
    assert found == Summary.model_fields.keys()
