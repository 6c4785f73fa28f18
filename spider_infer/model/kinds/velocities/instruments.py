"""Which velocities share a γ, and what each γ is called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np
from scipy.special import fdtrc

from spider_infer.errors import abridged
from spider_infer.model.kinds.velocities.sine import fit_sine
from spider_infer.model.kinds.velocities.velocity_curve import velocity_curves_in
from spider_infer.model.series import Series
from spider_infer.model.source import Pool
from spider_infer.physics.parameters import as_suffix
from spider_infer.readers.run.settings import Settings

_FALSE_ALARM = 1e-3
#: Enough for the heating's distortion, so that files at other phases do not seem to differ.
_HARMONICS = 2


def with_one_gamma_each(pool: Pool) -> list[Pool]:
    """Files that name no instrument are taken for nights of one, unless their values deny it."""
    source, rows, parts, part = pool
    if part is None or not source.entry.sites:
        return [pool]
    phase = source.timing.orbit.node_phase(rows.mjd, steady=not source.is_in_span(rows.mjd)[0])
    error = np.nan_to_num(rows.error)
    joint, apart = (fit_sine(phase, rows.value, error, by, _HARMONICS) for by in (0 * part, part))
    if apart.freedom < 1:
        return [pool]
    variance = max(apart.chi2 / apart.freedom, float(error.all()), 1e-12)
    gain = max(joint.chi2 - apart.chi2, 0.0) / (len(parts) - 1) / variance
    if fdtrc(len(parts) - 1, apart.freedom, gain) > _FALSE_ALARM:
        return [pool]
    source.warnings.append(
        f"{abridged([file.label for file in parts], 5)}: their velocities have other zero points, "
        "so each file gets its own γ after all. Give each its 'instrument', or set sites = false."
    )
    return [
        Pool(replace(source, index=file.entry, label=file.label), rows.take(part == number))
        for number, file in enumerate(parts)
    ]


def with_gamma_names(series: Sequence[Series], settings: Settings) -> list[Series]:
    """If there are several: by the instrument, and by the lines where that has several sets."""
    found, curves = list(series), velocity_curves_in(series)
    if len(curves) < 2:
        return found
    names = dict.fromkeys(curves, "")
    for number, curve in curves.items():
        entry = settings.data[curve.entry]
        names[number] = f"{entry.instrument or ''} {curve.site_name}".strip() or entry.name or ""
    for mark in map(attrgetter, ("lines", "label")):
        marks = {number: (names[number], mark(curve)) for number, curve in curves.items()}
        kinds = Counter(name for name, _ in set(marks.values()))
        names = {
            n: f"{name} {own}" if kinds[name] > 1 else name for n, (name, own) in marks.items()
        }
    suffixes = [_suffix(names[n]) or _suffix(curve.label) for n, curve in curves.items()]
    for place, (number, suffix) in enumerate(zip(curves, suffixes, strict=True), 1):
        is_unique = suffix and suffixes.count(suffix) == 1
        band = suffix if is_unique else f"{suffix}_{place}".lstrip("_")
        found[number] = replace(curves[number], band=band)
    return found


def _suffix(name: str) -> str:
    return as_suffix(" ".join(re.findall("[A-Za-z0-9]+", name)))
