"""Expand run files, and the [grid] of overrides in them, into named jobs."""

import copy
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from spider_infer.errors import InputError
from spider_infer.physics.observables import registered_observables
from spider_infer.readers.digest import digest
from spider_infer.readers.paths import resolve
from spider_infer.readers.run.document import read_document
from spider_infer.readers.run.run import Run
from spider_infer.readers.run.run_file import run_from_document
from spider_infer.readers.text import MAX_SETTINGS_BYTES, read_bytes
from spider_infer.storage.files import file_name

MAX_RUNS = 1_000_000
#: The axis whose values are tables of overrides that belong together.
_CASES = "cases"
_NOT_DEFINING = ("seed", "sampler")


@dataclass(frozen=True)
class Job:
    name: str
    run_file: str
    #: By dotted key, such as "priors.m_p" or "data.1.file".
    overrides: dict[str, Any] = field(default_factory=dict)
    #: What the user had registered, which the workers' processes do not know.
    observables: dict[str, Any] = field(default_factory=registered_observables)

    def load(self) -> Run:
        """Its seed depends on the run's own seed and the overrides, and on nothing else.

        Overrides of [sampler] do not count, so that a longer chain is of the same synthetic data.
        With no other override, the seed is the run's own.
        """
        path = Path(self.run_file)
        content = read_bytes(resolve(path), MAX_SETTINGS_BYTES)
        document = copy.deepcopy(_without_grid(path, content))
        for key, value in self.overrides.items():
            _assign(document, key.split("."), value, f"{path}: grid key '{key}'")
        run = run_from_document(document, path, self.observables)
        defining = {k: v for k, v in self.overrides.items() if k.split(".")[0] not in _NOT_DEFINING}
        seed = int(digest([run.settings.seed, defining])[:15], 16)
        return run.with_seed(seed) if defining else run


@lru_cache(maxsize=8)
def _without_grid(path: Path, _content: bytes) -> dict[str, Any]:
    """Parsed again only if the content changes, since a grid may have a line for every job."""
    return {key: value for key, value in read_document(path).items() if key != "grid"}


def expand(run_files: Sequence[Path]) -> list[Job]:
    paths = sorted({path.absolute() for path in run_files})
    # Two levels of the path name a run, so that a batch can be moved; more only if they clash.
    tails = Counter(path.parts[-2:] for path in paths)
    jobs = {}
    for path in paths:
        identity = path.parts[-2:] if tails[path.parts[-2:]] == 1 else path.parts
        label = file_name(path.parent.name if path.stem == "run" else path.stem)
        for overrides in _grid(path):
            name = f"{label}-{digest([identity, overrides])[:12]}"
            jobs[name] = Job(name, str(path), overrides)
        if len(jobs) > MAX_RUNS:
            raise InputError(f"The batch has more than the limit of {MAX_RUNS:,} runs.")
    return list(jobs.values())


def _grid(path: Path) -> list[dict[str, Any]]:
    try:
        grid = read_document(path).get("grid", {})
    except InputError:
        return [{}]  # It fails as one run, and stops no other.
    if not isinstance(grid, dict):
        raise InputError(f"{path}: grid must be a table of lists.")
    axes = {key: _axis(values, f"{path}: grid key '{key}'") for key, values in _leaves(grid)}
    if prod(map(len, axes.values())) > MAX_RUNS:
        raise InputError(f"{path}: the grid has more than the limit of {MAX_RUNS:,} runs.")
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    for point in points:
        case = point.pop(_CASES, {})
        if not isinstance(case, dict):
            raise InputError(f"{path}: grid key '{_CASES}' must be a list of tables.")
        point.update(_leaves(case))
    return points


def _axis(values: Any, where: str) -> Sequence[Any]:
    if isinstance(values, dict) and values.keys() == {"from", "to"}:
        whole = all(type(end) is int for end in values.values())
        values = range(values["from"], values["to"] + 1) if whole else None
    if not isinstance(values, list | range) or not values:
        raise InputError(f"{where} needs a list of values, or {{ from = 1, to = 10 }}.")
    return values


def _leaves(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML nests unquoted dotted keys; a prior or a range is one value."""
    for key, value in table.items():
        if isinstance(value, dict) and not value.keys() & {"dist", "from"}:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _assign(node: Any, keys: list[str], value: Any, where: str) -> None:
    key, rest = keys[0], keys[1:]
    if isinstance(node, list) and not key.isdecimal():
        for item in node:
            _assign(item, keys, value, where)
    elif isinstance(node, list) and 1 <= int(key) <= len(node) and rest:
        _assign(node[int(key) - 1], rest, value, where)
    elif not isinstance(node, dict):
        raise InputError(f"{where} names nothing in the run file. Data sets count from 1.")
    elif rest:
        _assign(node.setdefault(key, {}), rest, value, where)
    else:
        node[key] = copy.deepcopy(value)
