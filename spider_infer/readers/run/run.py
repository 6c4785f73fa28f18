"""A run: checked settings, and where its inputs are."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from astropy.table import Table

from spider_infer.readers.digest import digest
from spider_infer.readers.passbands import filter_file
from spider_infer.readers.paths import resolve
from spider_infer.readers.run.plain_values import plain
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.section import validate
from spider_infer.readers.tables.digest import table_digest
from spider_infer.readers.tables.size import MAX_DATA_BYTES
from spider_infer.readers.tables.sources import open_tables
from spider_infer.readers.text import read_bytes
from spider_infer.readers.timing.named_text import is_text
from spider_infer.readers.timing.par_source import locate_timing
from spider_infer.readers.timing.solution import Timing
from spider_infer.version import STAR_MODEL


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
        document = self.settings.model_dump(exclude_unset=True) | {"seed": plain(seed)}
        return replace(self, settings=validate(Settings, document, self.source))

    def timing(self, *, need_span: bool = True) -> Timing:
        need_span &= self.settings.needs_modulation
        return self.settings.system.solution(
            need_span=need_span, base=self.base, nodes=self.node_table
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
