"""The name of every field in `chain.h5`. Each class of series lists its own, in `STORED`.

The group `observed_data` has a dataset for each of their `ROW_FIELDS`, with zeros for a series that
has no such field. The first four are always there:

    series        each row's place, from 0, in the list `series` of the attribute `inputs`
    mjd           barycentric TDB
    value, error  in the observable's unit. Photometry is over its mean flux, which for a
                  calibrated band is the series' `calibration.flux`, in µJy
    site          the number of the row's zero point
    exposure      in seconds
    limit         the upper limit, or 0 for a detection. A limit's value is only a stand-in
    part          the number of the row's file, among pooled ones
    site_curve    the smooth flux that a pooled file's zero point multiplies

These names never change. If the code renames a field, say so with `renamed`. A new field, in
a sampler's state too, needs a new format, and an entry in `migration` or `sampler_state` that gives
older files the value that they were made with.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from spider_infer.codec import TUPLE, Codec, record
from spider_infer.model.kinds.choice import kind_of
from spider_infer.model.problem import Problem
from spider_infer.model.series import Series
from spider_infer.readers.run.priors import STORED_PRIORS
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.timing.named_text import NamedText
from spider_infer.readers.timing.node_table import NodeTable
from spider_infer.readers.timing.par import parse_timing
from spider_infer.readers.timing.solution import Timing
from spider_infer.storage.record import ModelStamp
from spider_infer.storage.timing_migration import migrated_timing

CHAIN_FORMAT = 4


def series_codec(series_class: type[Series]) -> Codec:
    """Of all but its rows and its observable."""
    return record(series_class, renamed=series_class.RENAMED, **series_class.STORED)


_PROBLEM = record(
    Problem, "notes", "warnings", "clipped", "phase_window", drift_priors=STORED_PRIORS
)
MODEL = record(ModelStamp, "star", "mass_limit", "parameters", "coordinates", "priors")
_COVARIANCE = record(NamedText, "source", "text")
_NODE_COLUMNS = ("mjd", "error", "offset", "cycle", "secondary", "notes", "warnings")
_NODE_TIMES = record(NodeTable, "source", renamed={}, **dict.fromkeys(_NODE_COLUMNS, TUPLE))


def dump_problem(problem: Problem) -> dict[str, object]:
    return {
        "settings": problem.settings.model_dump(),
        "timing": dump_timing(problem.timing),
        "series": [
            {"observable": series.observable} | series_codec(type(series)).dump(series)
            for series in problem.series
        ],
        **_PROBLEM.dump(problem),
    }


def load_problem(
    stored: Any, settings: Settings, rows: Sequence[Mapping[str, NDArray[Any]]]
) -> Problem:
    """`rows` holds the datasets of each series."""
    series = [_load_series(*own, settings) for own in zip(stored["series"], rows, strict=True)]
    timing = load_timing(stored["timing"], settings)
    problem: Problem = _PROBLEM.load(stored, settings=settings, timing=timing, series=series)
    return problem


def _load_series(described: Any, columns: Mapping[str, NDArray[Any]], settings: Settings) -> Series:
    name = described["observable"]
    series_class = kind_of(name).series_class
    own = {field: columns[field] for field in series_class.ROW_FIELDS if field in columns}
    series: Series = series_codec(series_class).load(
        described, definition=settings.observable(name), **own
    )
    return series


def dump_timing(timing: Timing) -> dict[str, object]:
    return {
        "source": timing.source,
        "text": timing.text,
        "covariance": timing.covariance and _COVARIANCE.dump(timing.covariance),
        "node_times": timing.node_table and _NODE_TIMES.dump(timing.node_table),
    }


def load_timing(stored: Any, settings: Settings) -> Timing:
    stored = migrated_timing(stored)
    covariance, nodes = stored["covariance"], stored["node_times"]
    return parse_timing(
        stored["text"],
        stored["source"],
        settings.system.timing_span,
        need_span=settings.needs_modulation,
        covariance=covariance and _COVARIANCE.load(covariance),
        node_table=nodes and _NODE_TIMES.load(nodes),
        zero=settings.system.zero,
    )
