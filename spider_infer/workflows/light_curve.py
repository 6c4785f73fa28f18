"""`lightcurve`: the Roche model's curve for one star."""

import os
from typing import Any, get_args

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.model.components.orbital_phase import require_circular
from spider_infer.physics import binary, light_curve, roche
from spider_infer.physics.atmosphere import Atmosphere, Band
from spider_infer.physics.centre_of_light import line_velocities, mirrored
from spider_infer.physics.heating import GRAVITY_DARKENING
from spider_infer.physics.parameters import PARAMETERS, UNITS, Domain
from spider_infer.physics.passband import covered, magnitudes, monochromatic, top_hat
from spider_infer.physics.surface import quarter_surfaces
from spider_infer.physics.visibility import harmonic_columns
from spider_infer.readers.passbands import read_passband
from spider_infer.readers.timing.par import read_timing
from spider_infer.workflows.arguments import as_phases, choose, one_number
from spider_infer.workflows.folder import PathLike
from spider_infer.workflows.messages import tell

#: What may be given, in the units that users see.
_RANGES = {
    "T_eff": Domain(light_curve.MIN_TEMPERATURE, 1e6),
    "T_irr": Domain(0.0, 1e6),
    "heat_spread": Domain(0.0, 1.0),
    "heat_lag": PARAMETERS["heat_lag"].domain,
    "wavelength": Domain(1000.0, 1e6),
    "limb_darkening": Domain(0.0, 1.0),
    "gravity_darkening": Domain(0.0, 0.5),
    **dict.fromkeys(("m_p", "m_c", "R_c"), Domain(1e-6, 1e3)),
    "distance": Domain(1e-9, 1e6),
    "A_V": Domain(0.0, 100.0),
    "line_index": Domain(-100.0, 100.0),
    "inclination": PARAMETERS["inclination"].domain,
}
#: Eggleton's radius is up to this much larger than the true lobe's, and passes for full.
_LOBE_SLACK = 1.01
#: In the unit of the tables. Below this, single precision loses the fainter elements.
_FAINTEST = 1e-33
#: It resolves the thin crescent that gives a black widow's velocity near its night side.
_ONE_STAR, _PHASES_AT_ONCE = roche.Mesh(10, 24, 16), 1000


def lightcurve(
    par: PathLike,
    *,
    r_c: Any,
    t_eff: Any,
    wavelength: Any = None,
    passband: PathLike | None = None,
    atmosphere: Atmosphere | None = None,
    m_p: Any = 1.4,
    m_c: Any = None,
    inclination: Any = None,
    t_irr: Any = 0.0,
    heat_spread: Any = 0.0,
    heat_lag: Any = 0.0,
    limb_darkening: float | None = None,
    gravity_darkening: float = GRAVITY_DARKENING,
    phases: Any = None,
    distance: Any = None,
    a_v: Any = None,
    line_index: float | None = None,
) -> Table:
    """The orbital light curve of a tidally stretched and heated star, as `phase` and `flux`.

    The flux is over its orbital mean. The phase counts orbits from the pulsar's ascending node, so
    0.25 shows the night side. Numbers are in M☉, R☉, K, degrees, Å, kpc and mag, or are
    quantities.

    Args:
        par: A timing file or a bundled system, for the period.
        r_c: The radius of a sphere with the star's volume.
        t_eff: The temperature that the star would have without the pulsar.
        wavelength: At which the star shines as a black body.
        passband: In place of that, a built-in name or a filter file. It selects PHOENIX spectra.
        atmosphere: `phoenix` or `blackbody`, to overrule either. PHOENIX spectra are seen through
            a top hat about a wavelength, as in a fit.
        m_p: The pulsar's mass.
        m_c: The companion's mass. If left out, the mass function gives it.
        inclination: If left out, the mass function gives it. Given both, that is ignored.
        t_irr: The temperature to which the pulsar alone would heat a surface at distance a.
        heat_spread: How far that heat crosses the terminator: w, from 0 to 1.
        heat_lag: How far it is carried round the star. A positive lag puts the peak after 0.75.
        limb_darkening: The coefficient of the linear law. By default, the atmosphere's.
        gravity_darkening: The exponent β.
        phases: By default, 100 across the orbit.
        distance: It adds the columns `flux_uJy` and `mag_ab`.
        a_v: The extinction in V, which dims those. By default, none.
        line_index: It adds the column `velocity`, in km/s, of lines in this band whose strength
            goes as T to this power.
    """
    if (wavelength is None) == (passband is None):
        raise InputError("Give --wavelength for a black body, or --passband for PHOENIX spectra.")
    if passband is not None and not isinstance(passband, str | os.PathLike):
        raise InputError(f"A passband is a name or the path of a file, not {passband!r:.40}.")
    if distance is None and a_v is not None:
        raise InputError("--a-v dims the absolute flux, so it needs --distance.")
    if atmosphere is None:
        atmosphere = "blackbody" if passband is None else "phoenix"
    choose(str(atmosphere), get_args(Atmosphere), "atmosphere")
    given = {
        **{"m_p": m_p, "m_c": m_c, "R_c": r_c, "inclination": inclination},
        **{"T_eff": t_eff, "T_irr": t_irr, "wavelength": wavelength},
        **{"heat_spread": heat_spread, "heat_lag": heat_lag, "distance": distance, "A_V": a_v},
        **{"limb_darkening": limb_darkening, "gravity_darkening": gravity_darkening},
        "line_index": line_index,
    }
    units = UNITS | {"wavelength": "Angstrom"}
    star = {
        name: one_number(name, value, units.get(name, ""))
        for name, value in given.items()
        if value is not None
    }
    for name, number in star.items():
        _RANGES[name].require(number, name)
    timing = read_timing(par, need_span=False)
    require_circular(timing)
    tell(timing.notes, timing.warnings)
    star |= _orbit(star, timing.mass_function, timing.orbit.period)
    if star["mass_ratio"] > roche.MAX_MASS_RATIO:
        raise InputError(f"m_c may be at most {roche.MAX_MASS_RATIO:g} times m_p.")
    lobe = star["a"] * float(roche.lobe_radius(star["mass_ratio"]))
    if star["R_c"] > _LOBE_SLACK * lobe:
        raise InputError(f"R_c = {star['R_c']:g} R☉ overfills the Roche lobe, of {lobe:.4g} R☉.")
    if line_index is not None:
        star |= {n: float(v) for n, v in binary.velocities(star, timing.orbit.period).items()}
    return _curve(
        star,
        _band(star, passband, atmosphere),
        as_phases(np.arange(100) / 100 if phases is None else phases),
    )


def _band(star: dict[str, float], passband: PathLike | None, atmosphere: Atmosphere) -> Band:
    """A wavelength is taken as in a run file: by itself for a black body, else as a top hat."""
    u = star.get("limb_darkening")
    if passband is not None:
        return Band(read_passband(passband), atmosphere, u)
    wavelength, (low, high) = star["wavelength"], covered()
    if not low < wavelength < high and (atmosphere == "phoenix" or star.get("A_V")):
        raise InputError(
            f"{wavelength:g} Å is outside the tables of spectra and extinction, which run from "
            f"{low:.0f} to {high:.0f} Å. Only a black body with no --a-v can be worked out there."
        )
    return Band((top_hat if atmosphere == "phoenix" else monochromatic)(wavelength), atmosphere, u)


def _curve(star: dict[str, float], band: Band, phase: Array) -> Table:
    with np.errstate(under="ignore"):
        terms = light_curve.light_curves(
            star, [band], quarter_surfaces(star, star["gravity_darkening"])
        ).harmonics[0, 0]
    if not terms[0] > _FAINTEST * light_curve.flux_unit(star["R_c"]):
        dust = f", behind A_V = {star['A_V']:g}" if star.get("A_V") else ""
        raise InputError(
            f"A star of {star['T_eff']:g} K gives no light at {band.passband.pivot:.0f} Å{dust}."
        )
    flux = harmonic_columns(phase) @ terms
    named = {} if "wavelength" in star else {"passband": band.passband.name}
    meta = star | named | {"atmosphere": band.atmosphere}
    table = Table({"phase": phase, "flux": flux / terms[0]}, meta=meta)
    if "distance" in star:
        table["flux_uJy"] = flux = flux / star["distance"] ** 2
        table["mag_ab"] = magnitudes(flux)
    if "line_index" in star:
        table["velocity"] = _velocities(star, band, phase)
    return table


def _velocities(star: dict[str, float], band: Band, phase: Array) -> Array:
    surfaces = [*quarter_surfaces(star, star["gravity_darkening"], _ONE_STAR)]
    blocks = np.array_split(phase, 1 + len(phase) // _PHASES_AT_ONCE)
    found = (line_velocities(star, surfaces, band, star["line_index"], mirrored(b)) for b in blocks)
    return np.concatenate([both[0, : both.size // 2] for both in found])


def _orbit(star: dict[str, float], mass_function: float | None, period: float) -> dict[str, float]:
    known: dict[str, float] = {name: star[name] for name in ("m_p", "m_c") if name in star}
    if "inclination" in star:
        known["cos_i"] = np.cos(np.radians(star["inclination"]))
    if {"m_c", "cos_i"} <= known.keys():
        mass_function = None
    elif not mass_function or not ("m_c" in known or star.get("inclination")):
        raise InputError("Give --m-c and --inclination, or one of them and a timing file with A1.")
    found = binary.completed(known, period, mass_function)
    return {name: float(found[name]) for name in ("m_c", "a", "mass_ratio", "cos_i")}
