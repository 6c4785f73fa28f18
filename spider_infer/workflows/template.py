"""`init`: a commented run file that works."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import tomli_w

from spider_infer.physics import binary
from spider_infer.physics.observables import FITTED, LUMINOSITY, PHOTOMETRY
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.rows import read_rows
from spider_infer.readers.tables.sources import open_table
from spider_infer.readers.timing.par import Timing, read_timing
from spider_infer.workflows.arguments import as_span
from spider_infer.workflows.folder import PathLike
from spider_infer.workflows.messages import tell

_TEMPLATE = """\
# Fit this with: spider-infer fit THIS_FILE
seed = 1

[system]
{timing}
{span}

[model]
spin = "keplerian"  # or "synchronous"
{mass_function}

{data}

[priors]  # a number fixes a parameter; dist is uniform, loguniform or normal
m_p = {{ dist = "uniform", min = 1.1, max = 2.5 }}  # solar masses
{companion}
R_c = {{ dist = "loguniform", min = 0.02, max = 1.0 }}  # solar radii
{extra}
# An outside measurement of a, fill, inclination or mass_ratio goes here too:
# fill = {{ dist = "normal", mean = 0.8, sigma = 0.1 }}

[sampler]
ess = 10000  # effective draws of every parameter
max_seconds = 3600
"""


def init(
    par: PathLike, data: Sequence[PathLike] = (), *, span: Sequence[float] | None = None
) -> str:
    """The text of a run file for these files. With no data, it fits a simulated light curve."""
    timing = read_timing(str(par), as_span(span))
    timing.require_modulation()
    tell(timing.notes, timing.warnings)
    entries = [_entry(Path(path), timing) for path in data] or [_simulated_entry(timing)]
    photometry = any(f'observable = "{PHOTOMETRY.name}"' in entry for entry in entries)
    if timing.orbit.magnetic_period:
        extra = [
            f"P_ma = {timing.orbit.magnetic_period:.4g}  # years, from the extremes of delta_P"
        ]
    else:
        extra = ['P_ma = { dist = "loguniform", min = 1.0, max = 30.0 }  # years']
    if photometry:
        extra.append('shear = { dist = "loguniform", min = 1e-5, max = 1.0 }  # 1 - eta')
        extra.append('T_eff = { dist = "uniform", min = 2500.0, max = 8000.0 }  # K; use yours')
    else:
        extra.append("eta = 0.66")
    start, finish = span or np.round(timing.span, 3)
    return _TEMPLATE.format(
        timing=_line("timing", str(Path(par).absolute()) if Path(par).is_file() else str(par)),
        span=f"{'' if span else '# '}span = [{start}, {finish}]  # MJD; other data are dropped",
        mass_function=f"mass_function = {'true' if timing.mass_function else 'false'}",
        data="\n\n".join(entries),
        companion='cos_i = { dist = "uniform", min = 0.0, max = 1.0 }'
        if timing.mass_function
        else 'm_c = { dist = "loguniform", min = 0.005, max = 1.0 }  # solar masses',
        extra="\n".join(extra),
    )


def _line(key: str, value: str) -> str:
    return tomli_w.dumps({key: value}).strip()


def _entry(path: Path, timing: Timing) -> str:
    rows = read_rows(
        open_table(path),
        None,
        Reading(),
        need_errors=False,
        span=timing.span,
        position=timing.position,
    )
    in_name = [o for name, o in FITTED.items() if name in path.stem.lower() and o is not PHOTOMETRY]
    observable = rows.observable or (*in_name, LUMINOSITY)[0]
    guessed = (
        [] if rows.observable else [f"{path}: taken as {observable.name}. Check the run file."]
    )
    tell(rows.notes, [*rows.warnings, *guessed])
    lines = ["[[data]]", _line("file", str(path.absolute()))]
    lines.append(f"{_line('observable', observable.name)}  # one of {', '.join(FITTED)}")
    noise = (
        "red" if observable is PHOTOMETRY else "jitter" if np.isnan(rows.error).all() else "white"
    )
    lines.append(f"{_line('noise', noise)}  # white, jitter or red")
    if observable is PHOTOMETRY:
        lines.append("harmonics = 2  # of the orbital phase")
        lines.append("# clip = 5.0  # drop outliers beyond this many sigma")
    else:
        lines.append("offset = false  # true if the zero point is unknown")
    if rows.template_changes:
        lines.append(
            "# reference_flux = 0.0  # the star's flux in the template, for difference fluxes"
        )
    return "\n".join(lines)


def _simulated_entry(timing: Timing) -> str:
    lightest = timing.mass_function and binary.minimum_companion_mass(1.4, timing.mass_function)
    m_c = 1.15 * (lightest or 0.1)
    radius = 0.8 * binary.roche_radius(binary.separation(1.4 + m_c, timing.orbit.period), m_c / 1.4)
    period = "" if timing.orbit.magnetic_period else "\nP_ma = 5.0"
    return f"""\
[[data]]
observable = "luminosity"  # one of {", ".join(FITTED)}
simulate = {{ points = 500, snr = 100 }}  # for real data, put file = "..." here and delete [truth]

[truth]
m_p = 1.4
m_c = {m_c:.3g}
R_c = {radius:.3g}{period}"""
