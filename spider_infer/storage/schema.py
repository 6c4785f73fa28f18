"""The name of every field in `chain.h5`.

These names never change. If the code renames a field, say so with `renamed`. A new field needs a
new format, and an entry in `migration` that gives older files the value that they were made with.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from spider_infer.model.problem import Problem
from spider_infer.model.series import Calibration, Part, Series
from spider_infer.physics.passband import Passband
from spider_infer.readers.run.priors import Distribution
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.timing.cycles import NodeTable
from spider_infer.readers.timing.given import NamedText
from spider_infer.readers.timing.par import Timing, parse_timing
from spider_infer.storage.codec import Codec, each, record
from spider_infer.storage.record import ModelStamp
from spider_infer.storage.timing_migration import migrated_timing

CHAIN_FORMAT = 4

_TUPLE = Codec(tuple)
_PRIORS = Codec(
    lambda stored: {n: Distribution(**p) if isinstance(p, dict) else p for n, p in stored.items()},
    lambda priors: {n: dict(p) if isinstance(p, Distribution) else p for n, p in priors.items()},
)
#: The datasets of `observed_data`, each with its field of `Series`. The first three are always
#: there, beside `series`: each row's place, from 0, in the list `series` of the attribute `inputs`.
#:   mjd           barycentric TDB
#:   value, error  in the observable's unit. Photometry is over its mean flux, which for a
#:                 calibrated band is the series' `calibration.flux`, in µJy
#:   site          the number of the row's zero point
#:   exposure      in seconds
#:   limit         the upper limit, or 0 for a detection. A limit's value is only a stand-in
#:   part          the number of the row's file, among pooled ones
#:   site_curve    the smooth flux that a pooled file's zero point multiplies
ROWS = {
    **{"mjd": "mjd", "value": "value", "error": "error", "site": "site", "exposure": "exposure"},
    **{"limit": "limit", "part": "part", "site_curve": "site_curve"},
}
SERIES = record(
    Series,
    *("label", "observable", "entry", "offset", "harmonics", "band", "wavelength"),
    *("companion_fraction", "roche", "limb_darkening", "extrapolated", "slow"),
    *("fraction_name", "drifts_alone"),
    renamed={"roche": "scaled", "slow": "has_signal"},
    breaks=_TUPLE,
    error_factors=_TUPLE,
    noise_priors=_PRIORS,
    outliers=Codec(lambda stored: tuple(map(tuple, stored))),
    passband=record(Passband, "name", "pivot", "vega_ab", weights=_TUPLE),
    calibration=record(Calibration, "flux", "error", "system"),
    parts=Codec(lambda stored: tuple(Part(*part) for part in stored)),
)
_PROBLEM = record(Problem, "notes", "warnings", "clipped", "phase_window", drift_priors=_PRIORS)
MODEL = record(ModelStamp, "star", "mass_limit", "parameters", "coordinates", "priors")
_COVARIANCE = record(NamedText, "source", "text")
_NODE_COLUMNS = ("mjd", "error", "offset", "cycle", "secondary", "notes", "warnings")
_NODE_TIMES = record(NodeTable, "source", renamed={}, **dict.fromkeys(_NODE_COLUMNS, _TUPLE))


def dump_problem(problem: Problem) -> dict[str, object]:
    return {
        "settings": problem.settings.model_dump(),
        "timing": dump_timing(problem.timing),
        "series": each(SERIES).dump(problem.series),
        **_PROBLEM.dump(problem),
    }


def load_problem(
    stored: Any, settings: Settings, rows: Sequence[Mapping[str, NDArray[Any]]]
) -> Problem:
    """`rows` holds the datasets of each series."""
    series = [
        SERIES.load(
            described,
            declared=settings.observable(described["observable"]),
            **{ROWS[name]: column for name, column in columns.items()},
        )
        for described, columns in zip(stored["series"], rows, strict=True)
    ]
    timing = load_timing(stored["timing"], settings)
    problem: Problem = _PROBLEM.load(stored, settings=settings, timing=timing, series=series)
    return problem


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
        settings.system.wanted_span,
        need_span=settings.needs_modulation,
        covariance=covariance and _COVARIANCE.load(covariance),
        node_table=nodes and _NODE_TIMES.load(nodes),
        zero=settings.system.zero,
    )
