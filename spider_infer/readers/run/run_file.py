"""A run from its file, or from a dictionary of its keys."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spider_infer.errors import InputError
from spider_infer.physics.observables import Observable, registered_observables
from spider_infer.readers.run.document import check_depth, read_document
from spider_infer.readers.run.plain_values import plain, plain_system
from spider_infer.readers.run.run import Run
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.section import validate
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.sources import open_tables
from spider_infer.readers.timing.named_text import is_text

RunLike = str | os.PathLike[str] | Mapping[str, Any]


def load_run(run: RunLike) -> Run:
    """From a run file, or from a dictionary of its keys that may hold tables and quantities."""
    if is_text(run) or not isinstance(run, Mapping | str | os.PathLike):
        raise InputError(
            "A run is the path of a run file, or a dictionary of its keys, such as "
            f"tomllib.loads gives; not {run!r:.40}."
        )
    if not isinstance(run, Mapping):
        return run_from_document(read_document(Path(run)), Path(run), {})
    document, tables = dict(run), {}
    if isinstance(document.get("data"), list | tuple):
        document["data"] = list(document["data"])
        for index, entry in enumerate(document["data"]):
            file = entry.get("file", "") if isinstance(entry, Mapping) else ""
            if not isinstance(file, str | os.PathLike):
                (tables[index],) = open_tables(file, f"data{index + 1}")
                document["data"][index] = {**entry, "file": about(tables[index]).source}
    node_table = None
    if isinstance(document.get("system"), Mapping):
        document["system"], node_table = plain_system(document["system"])
    check_depth(document, "the run")
    settings = validate(Settings, plain(_with_declarations(document, {})), "the run")
    return Run(settings, "the run", Path(), tables, node_table)


def with_priors(settings: Settings, priors: Mapping[str, Any]) -> Settings:
    """Each replaces that of its name, and None removes it."""
    if not isinstance(priors, Mapping):
        raise InputError(f"The priors are a dictionary, as under [priors]; not {priors!r:.40}.")
    check_depth(dict(priors), "the priors")
    document = settings.model_dump(exclude_unset=True)
    document["priors"] = document.get("priors", {}) | plain(priors)
    return validate(Settings, document, "the new priors")


def _with_declarations(document: dict[str, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    """The run with its own observables written out, so that what it stores needs no code."""
    entries, given = document.get("data"), document.get("observables", {})
    if not isinstance(entries, list) or not isinstance(given, Mapping):
        return document
    known, used, data = {**registered_observables(), **known}, {}, []
    for entry in entries:
        wanted = entry.get("observable") if isinstance(entry, Mapping) else None
        if isinstance(wanted, Observable):
            entry, used[wanted.name] = {**entry, "observable": wanted.name}, wanted.declaration()
        elif isinstance(wanted, str) and wanted in known:
            used[wanted] = known[wanted]
        data.append(entry)
    return document | {"data": data} | ({"observables": used | dict(given)} if used else {})


def run_from_document(document: dict[str, Any], path: Path, observables: Mapping[str, Any]) -> Run:
    """`observables` are declarations from the process that started a batch."""
    if "grid" in document:
        raise InputError(f"{path}: [grid] describes many fits. Run it with `spider-infer batch`.")
    settings = validate(Settings, _with_declarations(document, observables), str(path))
    return Run(settings, str(path), path.parent)
