"""A run: checked settings, and where its inputs are."""

import hashlib
import json
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from spider_infer.errors import InputError
from spider_infer.physics.timing import Span
from spider_infer.readers.quantities import PARAMETER_UNITS, plain_number
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.section import validate
from spider_infer.readers.tables.sources import MAX_DATA_BYTES, open_table
from spider_infer.readers.tables.table import Table
from spider_infer.readers.text import read_bytes, read_settings_text
from spider_infer.readers.timing.par import Timing, locate_timing, read_timing

RunLike = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    settings: Settings
    #: For messages.
    source: str
    #: What relative paths start from.
    base: Path
    #: Data given from Python in place of a file, by the index of their [[data]].
    tables: Mapping[int, Table] = field(default_factory=dict)

    def with_seed(self, seed: int | None) -> "Run":
        if seed is None:
            return self
        document = self.settings.model_dump(exclude_unset=True) | {"seed": _plain(seed)}
        return replace(self, settings=validate(Settings, document, self.source))

    def timing(self) -> Timing:
        return read_timing(
            self.timing_path, span_of(self.settings), need_span=self.settings.needs_modulation
        )

    @property
    def timing_path(self) -> Path:
        return locate_timing(self.settings.system.timing, self.base)

    def table(self, index: int) -> Table:
        return self.tables.get(index) or open_table(self._data_path(index))

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two runs that share a posterior and a seed, wherever their files lie."""
        document = self.settings.model_dump(exclude_defaults=True, exclude={"sampler"})
        document["system"]["timing"] = _file_digest(self.timing_path)
        for index, entry in enumerate(document["data"]):
            if index in self.tables:
                entry["file"] = self.tables[index].digest()
            elif "file" in entry:
                entry["file"] = _file_digest(self._data_path(index))
        return digest(document)

    def _data_path(self, index: int) -> Path:
        return self.base / Path(self.settings.data[index].file or "").expanduser()


def span_of(settings: Settings) -> Span | None:
    span = settings.system.span
    return None if span is None else (span[0], span[1])


def digest(document: Any) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True, default=str).encode()).hexdigest()


def read_document(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_settings_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None


def load_run(run: RunLike) -> Run:
    """From a run file, or from a dictionary of its keys that may hold tables and quantities."""
    if not isinstance(run, Mapping):
        return run_from_document(read_document(Path(run)), Path(run))
    document, tables = dict(run), {}
    if isinstance(document.get("data"), list | tuple):
        document["data"] = list(document["data"])
        for index, entry in enumerate(document["data"]):
            if isinstance(entry, Mapping) and not isinstance(
                entry.get("file", ""), str | os.PathLike
            ):
                tables[index] = open_table(entry["file"], f"data{index + 1}")
                document["data"][index] = {**entry, "file": tables[index].source}
    return Run(validate(Settings, _plain(document), "the run"), "the run", Path(), tables)


def run_from_document(document: dict[str, Any], path: Path) -> Run:
    if "grid" in document:
        raise InputError(f"{path}: [grid] describes many fits. Run it with `spider-infer batch`.")
    return Run(validate(Settings, document, str(path)), str(path), path.parent)


def _plain(value: Any, unit: str = "") -> Any:
    """Python objects as the types that TOML would give, with quantities in the model's units."""
    if isinstance(value, Mapping):
        return {key: _plain(item, PARAMETER_UNITS.get(key, unit)) for key, item in value.items()}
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
