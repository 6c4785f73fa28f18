"""A run: checked settings, and where its inputs are."""

import hashlib
import json
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.errors import InputError
from spider_infer.physics.observables import Observable, registered_observables
from spider_infer.physics.parameters import UNITS
from spider_infer.readers.passbands import filter_file
from spider_infer.readers.paths import resolve
from spider_infer.readers.quantities import plain_number
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.section import validate
from spider_infer.readers.tables.digest import table_digest
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.size import MAX_DATA_BYTES
from spider_infer.readers.tables.sources import open_tables
from spider_infer.readers.text import read_bytes, read_settings_text
from spider_infer.readers.timing.named_text import is_text
from spider_infer.readers.timing.node_source import open_node_table
from spider_infer.readers.timing.par import read_timing
from spider_infer.readers.timing.par_source import locate_timing
from spider_infer.readers.timing.pint_objects import plain_inputs
from spider_infer.readers.timing.solution import Timing
from spider_infer.version import STAR_MODEL

RunLike = str | os.PathLike[str] | Mapping[str, Any]
_MAX_DEPTH = 20
_UNITS = UNITS | {"calibration": "mag"}
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]{0,99}+"|'[^'\n]{0,99}+')[ \t]*+){100}""")


@dataclass(frozen=True)
class Run:
    settings: Settings
    #: For messages.
    source: str
    #: What relative paths start from.
    base: Path
    #: Data given from Python in place of a file, by the index of their [[data]].
    tables: Mapping[int, Table] = field(default_factory=dict)
    #: Node times given from Python in place of a file.
    node_table: Table | None = None
    #: About the run file itself, and what was chosen where it is silent.
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def with_seed(self, seed: int | None) -> "Run":
        if seed is None:
            return self
        document = self.settings.model_dump(exclude_unset=True) | {"seed": _plain(seed)}
        return replace(self, settings=validate(Settings, document, self.source))

    def timing(self, *, need_span: bool = True) -> Timing:
        system = self.settings.system
        # Node times bring their own span. Asking alike each time spares a second fit of them.
        need_span &= self.settings.needs_modulation and system.node_times is None
        return read_timing(
            system.timing,
            system.wanted_span,
            need_span=need_span,
            covariance=system.timing_covariance,
            node_times=system.node_times if self.node_table is None else self.node_table,
            zero=system.zero,
            base=self.base,
        )

    def open_data(self, index: int) -> list[Table]:
        return [self.tables[index]] if index in self.tables else open_tables(self._data_path(index))

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two runs that share a posterior and a seed, wherever their files lie.

        It is of the settings as given, so a batch can tell what is done without parsing tables.
        """
        document = self.settings.model_dump(exclude_defaults=True, exclude={"sampler", "model"})
        if model := _defining_keys(self.settings):
            document["model"] = model
        system = document["system"]
        for key in system.keys() & {"timing", "timing_covariance", "node_times"}:
            system[key] = self._system_digest(key, system[key])
        for index, entry in enumerate(document["data"]):
            if index in self.tables:
                entry["file"] = table_digest(self.tables[index])
            elif "file" in entry:
                entry["file"] = _file_digest(self._data_path(index))
            if named := entry.get("passband"):
                by_band = named if isinstance(named, dict) else {"": named}
                entry["passband"] = {band: self._filter_digest(n) for band, n in by_band.items()}
        return digest(document)

    def _system_digest(self, key: str, given: str) -> str:
        if key == "node_times" and self.node_table is not None:
            return table_digest(self.node_table)
        if is_text(given):
            return hashlib.sha256(given.encode(errors="replace")).hexdigest()
        return _file_digest((locate_timing if key == "timing" else resolve)(given, self.base))

    def _filter_digest(self, name: str) -> str:
        path = filter_file(name, self.base)
        return name if path is None else _file_digest(path)

    def _data_path(self, index: int) -> Path:
        return resolve(self.settings.data[index].file or "", self.base)


def _defining_keys(settings: Settings) -> dict[str, Any]:
    """Those of [model] that tell its posterior from that of a run without them."""
    model = settings.model
    keys = model.model_dump(exclude_defaults=True) | (
        {"spin": model.spin} if model.states_spin else {}
    )
    if settings.may_be_roche:
        return keys | ({"spin": model.spin} if model.is_roche else {}) | {"star": STAR_MODEL}
    unused = {"orbit", "atmosphere", "applegate"} | (
        {"spin"} if model.spin == "keplerian" else set()
    )
    return {key: value for key, value in keys.items() if key not in unused}


def digest(document: Any) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True, default=str).encode()).hexdigest()


def read_document(path: Path) -> dict[str, Any]:
    text = read_settings_text(resolve(path))
    # The parser's time grows as the square of a dotted key's length.
    if _LONG_KEY.search(text):
        raise _too_deep(str(path))
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(str(path)) from None
    except ValueError as error:
        cause = str(error) if isinstance(error, tomllib.TOMLDecodeError) else "a number is too long"
        raise InputError(f"{path}: not valid TOML: {cause[-200:]}.") from None
    _check_depth(document, str(path))
    return document


def _check_depth(value: Any, source: str, depth: int = 0) -> None:
    if depth > _MAX_DEPTH:
        raise _too_deep(source)
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            _check_depth(item, source, depth + 1)


def _too_deep(source: str) -> InputError:
    return InputError(
        f"{source}: tables or lists are nested more than {_MAX_DEPTH} deep, which no run needs. "
        "Check the brackets and the dotted keys."
    )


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
        document["system"], node_table = _plain_system(document["system"])
    _check_depth(document, "the run")
    settings = validate(Settings, _plain(_with_declarations(document, {})), "the run")
    return Run(settings, "the run", Path(), tables, node_table)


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


def _plain_system(given: Mapping[str, Any]) -> tuple[dict[str, Any], Table | None]:
    """PINT's objects become text, and a table of node times is set aside."""
    nodes = given.get("node_times")
    keys = ("timing", "timing_covariance")
    named = zip(keys, plain_inputs(*map(given.get, keys), has_nodes=nodes is not None), strict=True)
    system = {**given, **{key: value for key, value in named if value is not None}}
    if nodes is None or isinstance(nodes, str | os.PathLike):
        return system, None
    table = open_node_table(nodes)
    return system | {"node_times": about(table).source}, table


def run_from_document(document: dict[str, Any], path: Path, observables: Mapping[str, Any]) -> Run:
    """`observables` are declarations from the process that started a batch."""
    if "grid" in document:
        raise InputError(f"{path}: [grid] describes many fits. Run it with `spider-infer batch`.")
    settings = validate(Settings, _with_declarations(document, observables), str(path))
    return Run(settings, str(path), path.parent)


def _plain(value: Any, unit: str = "") -> Any:
    """Python objects as the types that TOML would give, with quantities in the model's units."""
    if isinstance(value, Mapping):
        return {key: _plain(item, _UNITS.get(key, unit)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, unit) for item in value]
    if hasattr(value, "unit"):
        return plain_number(value, unit, "a setting")
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _file_digest(path: Path) -> str:
    try:
        status = path.stat()
    except OSError:
        return _content_digest(path, None)
    return _content_digest(path.absolute(), (status.st_size, status.st_ctime_ns))


@lru_cache(maxsize=256)
def _content_digest(path: Path, _version: object) -> str:
    """Cached, because a grid names the same files thousands of times."""
    return hashlib.sha256(read_bytes(path, MAX_DATA_BYTES)).hexdigest()
