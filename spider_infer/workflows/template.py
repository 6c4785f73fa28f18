"""`init`: a commented run file that works."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spider_infer.errors import InputError, NoModulationError
from spider_infer.model.components.applegate import ANY_CYCLE
from spider_infer.model.components.star_priors import DEFAULT_TEMPERATURE
from spider_infer.model.data_sets import DataSet, identify
from spider_infer.model.model_choice import choose_model
from spider_infer.physics import binary
from spider_infer.physics.constants import DEFAULT_ETA
from spider_infer.physics.observables import FITTED
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.physics.timing import Span
from spider_infer.readers.run.data_keys import Inspection
from spider_infer.readers.run.plain_values import as_system
from spider_infer.readers.run.settings import Model
from spider_infer.readers.run.system import System
from spider_infer.readers.run.toml_lines import toml_line
from spider_infer.readers.section import validate
from spider_infer.readers.tables.columns import has
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.tables.sources import open_tables
from spider_infer.readers.tables.velocity_columns import holds_velocities, speed_unit
from spider_infer.readers.timing.solution import Timing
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
{model}
{mass_function}

{data}

[priors]  # a number fixes a parameter; dist is uniform, loguniform or normal
{priors}
{measurements}

[sampler]
ess = 10000  # effective draws of every parameter
max_seconds = 3600
"""
_NO_SPAN = "# The orbit has no span of timing, so its phase is fitted."
_MEANINGS = {
    "period": "  # days, with all the digits that you have",
    "conjunction": "  # an MJD (barycentric TDB) when the companion is nearest to us",
}


def _default(name: str, comment: str = "") -> str:
    """The line that states a parameter's default prior."""
    table = dict(zip(("dist", "min", "max"), PARAMETERS[name].default or (), strict=True))
    return toml_line(name, table) + (f"  # {comment}" if comment else "")


class _Lines(NamedTuple):
    """What the run file says for one treatment of the orbit."""

    model: str
    priors: list[str]
    measurements: str


_HARMONICS = _Lines(
    'spin = "{spin}"  # "keplerian" or "synchronous"',
    [_default("R_c", "solar radii")],
    """\
# An outside measurement of a, fill, inclination, mass_ratio, K_c or v_sin_i goes here too:
# fill = { dist = "normal", mean = 0.8, sigma = 0.1 }""",
)
_ROCHE = _Lines(
    """\
atmosphere = "{atmosphere}"  # real spectra, so that colour and brightness count; or "blackbody"
applegate = {applegate}  # false fits the orbit alone
spin = "{spin}"  # or "keplerian"; it scales the shear""",
    [_default("T_irr", "K, from the pulsar"), "# R_c is uniform, up to the Roche lobe."],
    f"""
# What is known of the star. To use a line, remove its # and put in your own numbers.
# The companion's velocity, in km/s, ties the masses to the tilt. It is best to fit the velocities
# themselves, as a [[data]]. Else give a paper's amplitude, as observed, or corrected for heating:
# K_light = {{ dist = "normal", mean = 380.0, sigma = 5.0 }}
# K_c = {{ dist = "normal", mean = 400.0, sigma = 5.0 }}
# A gamma-ray eclipse fixes the tilt. Give its share of the orbit, or only true or false:
# eclipse = {{ dist = "normal", mean = 0.03, sigma = 0.003 }}
# A parallax, in mas, turns a calibrated brightness into the star's size. Gaia's are about
# 0.02 mas too small as catalogued (7% at 3 kpc; Lindegren et al. 2021), so add that first:
# parallax = {{ dist = "normal", mean = 0.7, sigma = 0.1 }}
# The extinction, in mag, from a dust map, lets calibrated colours give the temperature:
# A_V = {{ dist = "normal", mean = 0.3, sigma = 0.05 }}
# The night side's temperature, in K, from a spectrum, is what one band cannot give. Without it,
# T_eff is uniform from {DEFAULT_TEMPERATURE.min:g} to {DEFAULT_TEMPERATURE.max:g} K:
# T_eff = {{ dist = "normal", mean = 5500.0, sigma = 200.0 }}
# v_sin_i, m_c, a, fill, inclination and mass_ratio take measurements in the same way.""",
)


class _File(NamedTuple):
    path: Path
    data_set: DataSet
    rows: Rows
    keys: Inspection


def init(
    par: PathLike | None = None,
    data: PathLike | Sequence[PathLike] = (),
    *,
    span: Sequence[float] | None = None,
    period: Any = None,
    conjunction: Any = None,
    position: Any = None,
    **reading: Any,
) -> str:
    """The text of a run file for these files. With no data, it fits a simulated light curve.

    It states the defaults, so a run file that names only the timing and the data fits the same.
    Photometry and velocities get the Roche model and synchronous spin, if the orbit is circular.
    If the data cannot test the Applegate mechanism, the orbit alone is fitted.

    `period`, `conjunction` and `position` are those of [system]. With a period there is no timing
    file, so every path is one of data.
    Other keywords are those of `inspect`, and are written into every [[data]] that they apply to.
    """
    keys, wanted = validate(Inspection, reading, "init"), as_span(span)
    paths = [data] if isinstance(data, str | os.PathLike) else list(data)
    if period is not None and par is not None and Path(par).suffix != ".par":
        paths.insert(0, par)
        par = None
    system = as_system("init", par, wanted, period, conjunction, position)
    if system.period and not paths:
        raise InputError("init: with a period, name the files of light or of velocities to fit.")
    timing = system.solution(need_span=False)
    own_keys = _keys_of_each(paths, keys)
    files = [
        _read(Path(path), timing, own, wanted) for path, own in zip(paths, own_keys, strict=True)
    ]
    model, notes, warnings = choose_model(Model(), timing, [file.data_set for file in files])
    sees_star = any(file.data_set.kind.needs_star for file in files)
    orbit = _ROCHE if model.is_roche else _HARMONICS
    if model.applegate:
        timing = system.solution(need_span=True)
        timing.require_modulation()
        files = [_within_span(file, timing) for file in files]
    for file in files if model.is_roche else ():
        file.rows.require_position()
    tell([*notes, *timing.notes], [*warnings, *timing.warnings])
    start, finish = span or np.round(timing.span, 3)
    limits = f"{'' if span else '# '}span = [{start}, {finish}]  # MJD; other data are dropped"
    priors = _priors(timing, model, sees_star=sees_star) + orbit.priors
    if sees_star and not model.is_roche:
        priors.append(_default("T_eff", "K; use yours"))
    stated = orbit.model.format_map({key: str(value).lower() for key, value in model})
    if sees_star:
        meaning = '"roche" fits the orbital light curve; "harmonics" removes it'
        stated = f"{toml_line('orbit', model.orbit)}  # {meaning}\n{stated}"
    return _TEMPLATE.format(
        timing="\n".join(_system_lines(system)),
        span=limits if timing.has_span or span else _NO_SPAN,
        model=stated,
        mass_function=toml_line("mass_function", model.mass_function),
        data="\n\n".join(_entry(file, model) for file in files) or _simulated_entry(timing),
        priors="\n".join(priors),
        measurements=orbit.measurements,
    )


def _system_lines(system: System) -> list[str]:
    keys = system.model_dump(exclude_none=True, exclude={"span"})
    if system.timing and os.path.isfile(system.timing):  # noqa: PTH113
        keys["timing"] = str(Path(system.timing).absolute())
    lines = [f"{toml_line(key, value)}{_MEANINGS.get(key, '')}" for key, value in keys.items()]
    if system.period and not system.conjunction:
        lines.append(f"# conjunction = 60000.0{_MEANINGS['conjunction']}")
    return lines


def _keys_of_each(paths: Sequence[PathLike], keys: Inspection) -> list[Inspection]:
    """Where velocities stand beside other data, a unit or a choice of value is for one of them."""
    value = keys.columns and keys.columns.value
    if len(paths) < 2 or not (keys.unit or isinstance(value, str)):
        return [keys] * len(paths)
    tables = [open_tables(Path(path))[0] for path in paths]
    are_speeds = [holds_velocities(table, None, None) for table in tables]
    if len({*are_speeds}) == 1:
        return [keys] * len(paths)
    found = []
    for table, is_speed in zip(tables, are_speeds, strict=True):
        given = keys.model_dump(exclude_unset=True)
        if bool(speed_unit(keys.unit or "")) != is_speed:
            given.pop("unit", None)
        if isinstance(value, str) and not has(table, value):
            given.pop("columns")
        found.append(validate(Inspection, given, "init"))
    return found


def _read(path: Path, timing: Timing, keys: Inspection, span: Span | None) -> _File:
    return _File(path, *identify(open_tables(path), keys, timing, span, None), keys)


def _within_span(file: _File, timing: Timing) -> _File:
    """One night of many may lie wholly outside it. The fit drops that with a warning."""
    try:
        return _read(file.path, timing, file.keys, timing.span)
    except NoModulationError:
        if not file.data_set.is_orbital:
            raise
        return file


def _priors(timing: Timing, model: Model, *, sees_star: bool) -> list[str]:
    applegate, is_roche = model.applegate, model.is_roche
    lines = [_default("m_p", "solar masses")]
    if timing.mass_function or is_roche:
        lines.append(_default("cos_i"))
    if not timing.mass_function:
        # Stating it would lift a candidate's limit on m_c / m_p.
        lines.append(f"{'# ' if is_roche else ''}{_default('m_c', 'solar masses')}")
    if applegate and (years := timing.orbit.magnetic_period):
        lines.append(f"# P_ma = {years:.4g}  # years; by default, from the extremes of delta_P")
    elif applegate:
        lines.append(f"{toml_line('P_ma', ANY_CYCLE.model_dump(exclude_none=True))}  # years")
    if applegate:
        lines.append(_default("shear", "1 - eta") if sees_star else f"eta = {DEFAULT_ETA}")
    return lines


def _entry(file: _File, model: Model) -> str:
    path, data_set, rows, keys = file
    observable = data_set.observable
    tell(rows.notes, [*rows.warnings, *data_set.warnings])
    lines = ["[[data]]", toml_line("file", str(path.absolute()))]
    lines.append(f"{toml_line('observable', observable.name)}  # one of {', '.join(FITTED)}")
    lines.append(f"{toml_line('noise', data_set.noise)}  # white, jitter or red")
    lines += data_set.kind.run_file_lines(rows, keys, model)
    if rows.template_changes is not None and keys.reference_flux is None:
        lines.append(
            "# reference_flux = 0.0  # the star's flux in the template, for difference fluxes"
        )
    return "\n".join(lines)


def _simulated_entry(timing: Timing) -> str:
    lightest = timing.mass_function and binary.minimum_companion_mass(1.4, timing.mass_function)
    m_c = 1.15 * (lightest or 0.1)
    radius = binary.completed({"m_p": 1.4, "m_c": m_c, "fill": 0.8}, timing.orbit.period)["R_c"]
    period = "" if timing.orbit.magnetic_period else "\nP_ma = 5.0"
    return f"""\
[[data]]
observable = "luminosity"  # one of {", ".join(FITTED)}
simulate = {{ points = 500, snr = 100 }}  # for real data, put file = "..." here and delete [truth]

[truth]
m_p = 1.4
m_c = {m_c:.3g}
R_c = {radius:.3g}{period}"""
