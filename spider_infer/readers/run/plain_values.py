"""What a run from Python may hold, as the types that TOML would give."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.physics.parameters import UNITS, family
from spider_infer.physics.timing import Span
from spider_infer.readers.quantities import plain_number
from spider_infer.readers.run.system import System
from spider_infer.readers.section import validate
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.timing.node_source import open_node_table
from spider_infer.readers.timing.pint_objects import plain_inputs

_UNITS = UNITS | {"calibration": "mag", "period": "d"}


def plain(value: Any, unit: str = "") -> Any:
    """Python objects as the types that TOML would give, with quantities in the model's units."""
    if isinstance(value, Mapping):
        return {key: plain(item, _UNITS.get(family(key), unit)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, unit) for item in value]
    if hasattr(value, "icrs"):
        return value.icrs.to_string("hmsdms")
    if hasattr(value, "tdb"):
        return value.tdb.mjd.tolist()
    if hasattr(value, "unit"):
        return plain_number(value, unit, "a setting")
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def plain_system(given: Mapping[str, Any]) -> tuple[dict[str, Any], Table | None]:
    """PINT's objects become text, and a table of node times is set aside."""
    nodes = given.get("node_times")
    keys = ("timing", "timing_covariance")
    named = zip(keys, plain_inputs(*map(given.get, keys), has_nodes=nodes is not None), strict=True)
    system = {**given, **{key: value for key, value in named if value is not None}}
    if nodes is None or isinstance(nodes, str | os.PathLike):
        return system, None
    table = open_node_table(nodes)
    return system | {"node_times": about(table).source}, table


def as_system(
    source: str, timing: Any, span: Span | None, period: Any, conjunction: Any, position: Any
) -> System:
    """From a command's arguments."""
    given = {"timing": timing, "span": span, "period": period, "conjunction": conjunction}
    keys, _ = plain_system(given | {"position": position})
    return validate(System, {k: v for k, v in plain(keys).items() if v is not None}, source)
