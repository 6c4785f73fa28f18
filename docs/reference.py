"""Writes the tables of keys and commands in reference.md from the code: `make reference`.

A key's meaning is the `#:` comment above it. The comment may end in "Default: …", for a default
that is worked out later and so is not in the declaration.
"""

import inspect
import json
import re
from pathlib import Path

from spider_infer.cli.parser import build_parser
from spider_infer.physics import parameters
from spider_infer.presentation.notation import UNITS
from spider_infer.readers.run import data_keys, plan, settings
from spider_infer.readers.run.system import System
from spider_infer.readers.tables.reading import Reading

PAGE = Path(__file__).with_name("reference.md")
#: Under each heading, the keys that these classes declare themselves.
SECTIONS = {
    "system": [System],
    "model": [settings.Model],
    "data": [data_keys.Data, data_keys.Inspection],
    "data: reading the file": [Reading],
    "data.simulate": [plan.Plan],
    "sampler": [settings.SamplerSettings],
    "observables.NAME": [settings.Declared],
}
PRIORS = {"uniform": "Uniform", "loguniform": "Log-uniform"}


def comments(declared):
    """Each key's meaning, and any default in words."""
    pattern = r'((?:^    #: .*\n)+)    "?(\w+)"?:'
    for comment, key in re.findall(pattern, inspect.getsource(declared), re.M):
        meaning, _, default = " ".join(comment.replace("#:", "").split()).partition(" Default: ")
        yield key, meaning.removesuffix("."), default.removesuffix(".")


def key_rows(section):
    for key, meaning, default in comments(section):
        field = section.model_fields[key]
        if field.is_required():
            default = "Required"
        elif field.default not in (None, "", [], {}):
            default = f"`{json.dumps(field.default).removesuffix('.0')}`"
        yield f"`{key}`", meaning, default


def prior_rows():
    for name, meaning, default in comments(parameters):
        if parameter := parameters.PARAMETERS.get(name):
            if parameter.default and not default:
                kind, low, high = parameter.default
                default = f"{PRIORS[kind]}, {low:g} to {high:g}"
            unit = f" ({UNITS.get(parameter.unit, parameter.unit)})" if parameter.unit else ""
            yield f"`{name}`{unit}", meaning, default


def commands():
    return build_parser()._subparsers._group_actions[0].choices


def command_rows():
    for name, parser in commands().items():
        flags = [
            action.option_strings[0] for action in parser._actions[1:] if action.option_strings
        ]
        listed = [f"`{flag}`" for flag in flags]
        if name in ("init", "inspect"):
            keys = [f"`--{key.replace('_', '-')}`" for key in data_keys.Inspection.model_fields]
            listed = [flag for flag in listed if flag not in keys] + ["and keys of `[[data]]`"]
        yield f"`{name}`", parser.description[0].upper() + parser.description[1:], " ".join(listed)


def tables():
    for heading, sections in SECTIONS.items():
        rows = [row for section in sections for row in key_rows(section)]
        yield heading, [("Key", "Meaning", "Default"), *rows]
    yield "priors", [("Parameter", "Meaning", "Default"), *prior_rows()]
    yield "Commands", [("Command", "Does", "Flags"), *command_rows()]


def refreshed(page):
    """With the first table under each heading replaced."""
    for heading, (titles, *rows) in tables():
        below = re.search(rf"^#+ {re.escape(heading)}\n", page, re.M).end()
        old = re.compile(r"(^\|.*\n)+", re.M).search(page, below)
        lines = [f"| {' | '.join(row)} |\n" for row in (titles, *rows)]
        lines.insert(1, "|---" * len(titles) + "|\n")
        page = page[: old.start()] + "".join(lines) + page[old.end() :]
    return page


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text()))
