"""Our Roche model and lcurve's, on the six stars of tests/cases/light_curves.csv in three bands.

`python -m benchmarks.roche_peer` prints the errors and lcurve's cheapest settings at our accuracy.
Given a list of its settings in JSON, it prints the seconds for one model of each code.

The public `lightcurve` takes one star a call, so this times the private kernel that a fit uses.

One model is a black body in three bands, at nine phases. Its error is the largest difference from
lcurve on a fine mesh, as a share of the curve's range. lcurve's eclipses are off, and converting
our parameters to its own is off its clock. It is timed with three settings:

- equal: the fastest that is as accurate as ours, with one mesh for the three bands;
- coarse: the same with 20 latitudes;
- untuned: 20 latitudes, its default `npole` and `delta_phase`, and a new mesh for each band.
"""

import json
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any

import lcurve
import numpy as np

from benchmarks.cases import Array
from spider_infer.physics import roche
from spider_infer.physics.atmosphere import Band
from spider_infer.physics.heating import GRAVITY_DARKENING
from spider_infer.physics.light_curve import light_curves
from spider_infer.physics.passband import monochromatic
from spider_infer.physics.visibility import harmonic_columns
from tests.support import CASES

#: lcurve's own names. `rebuild` is ours: it makes the mesh again for each band.
Settings = dict[str, Any]

_ROWS = np.genfromtxt(CASES / "light_curves.csv", delimiter=",", names=True).reshape(6, -1)[:, 0]
_STARS = {name: _ROWS[name] for name in ("m_c", "R_c", "a", "T_eff", "T_irr")} | {
    "mass_ratio": _ROWS["m_c"] / _ROWS["m_p"],
    "cos_i": np.cos(np.radians(_ROWS["inclination"])),
}
_WAVELENGTHS, _LIMB_DARKENING = (4800.0, 6200.0, 7500.0), 0.6
#: Half an orbit from the night side, which is lcurve's phase 0 and our 0.25. The rest mirrors it.
_PHASES = np.arange(9) / 16
_COLUMNS = harmonic_columns(_PHASES + 0.25).T
_PASSBANDS = list(map(monochromatic, _WAVELENGTHS))
#: lcurve heats with a second star. This one is so small that its own light is lost.
_PULSAR_RADIUS = 1e-8
_UNUSED = """cphi3 cphi4 ldc1_1 ldc1_2 ldc1_3 ldc1_4 ldc2_2 ldc2_3 ldc2_4 beam_factor1 beam_factor2
t0 pdot deltat gravity_dark1 slope quad cube third"""
_FIXED = {
    **dict.fromkeys(_UNUSED.split(), 0.0),
    **dict.fromkeys(("spin1", "spin2", "period", "tperiod", "absorb"), 1.0),
    **dict.fromkeys(("roche2", "gdark_bolom1", "gdark_bolom2"), True),
    **{"eclipse1": False, "eclipse2": False, "nlat1f": 1, "nlat1c": 1, "nlngfill": 0},
    **{"r1": _PULSAR_RADIUS, "velocity_scale": 1e-3, "phase2": 0.5, "wavelength": 500.0},
    **{"ldc2_1": _LIMB_DARKENING, "gravity_dark2": GRAVITY_DARKENING},
}
_USUAL = {"latitudes": 20, "npole": False, "delta_phase": 1e-7, "rebuild": True}
_FINE = {"latitudes": 250, "npole": True, "delta_phase": 1e-7, "rebuild": False}
#: The share of a curve's range within which our tests match PHOEBE.
_SAME_STAR = 1.5e-3


def ours(stars: dict[str, Array], limb_darkening: float | None = _LIMB_DARKENING) -> Array:
    bands = [Band(passband, "blackbody", limb_darkening) for passband in _PASSBANDS]
    return (light_curves(stars, bands).harmonics @ _COLUMNS).swapaxes(0, 1)


def theirs(stars: Sequence[Settings], settings: Settings) -> Callable[[], Array]:
    """Every star has another shape than the last, so each model makes a mesh."""
    binary, exposures = _binary(stars[-1], settings), 0 * _PHASES

    def models() -> Array:
        fluxes = np.empty((len(stars), len(_WAVELENGTHS), len(_PHASES)))
        for star, bands in zip(stars, fluxes, strict=True):
            for index, wavelength in enumerate(_WAVELENGTHS):
                shape = star if index == 0 or settings["rebuild"] else {}
                binary.update(shape | {"wavelength": wavelength / 10})
                bands[index] = binary.compute_light_curve(_PHASES, exposures).star2
        return fluxes

    return models


def _binary(star: Settings, settings: Settings) -> Any:
    mesh = dict.fromkeys(("nlat2f", "nlat2c"), settings["latitudes"])
    model = lcurve.Model()
    model.update(_FIXED | star | mesh | {key: settings[key] for key in ("npole", "delta_phase")})
    return lcurve.BinaryModel.from_model(model)


def _translated(row: np.void) -> Settings:
    """lcurve takes the radius towards the pulsar, and the temperature at the star's back."""
    ratio = row["m_c"] / row["m_p"]
    star = {
        "q": ratio,
        "iangle": row["inclination"],
        "r2": roche.whole_star(ratio, row["R_c"] / row["a"], 1)[0][0, 0, 0],
        "t1": max(row["T_irr"] / _PULSAR_RADIUS**0.5, 1.0),
        "t2": row["T_eff"],
    }
    grid = _binary(star, _FINE | {"latitudes": 100}).star2_fine_grid
    darkening = np.array(grid.gravity(90.0)) ** (4 * GRAVITY_DARKENING)
    return star | {"t2": row["T_eff"] / np.average(darkening, weights=grid.area(90.0)) ** 0.25}


def accuracy() -> dict[str, Any]:
    """Both codes are judged against lcurve on a fine mesh."""
    stars = [_translated(row) for row in _ROWS]
    reference = theirs(stars, _FINE)()

    def error(fluxes: Array) -> float:
        found, true = (flux / flux.mean(axis=-1, keepdims=True) for flux in (fluxes, reference))
        return float((np.abs(found - true).max(axis=-1) / np.ptp(true, axis=-1)).max())

    def judged(settings: Settings) -> Settings:
        return settings | {"error": error(theirs(stars, settings)())}

    goal, enough = error(ours(_STARS)), []
    if goal > _SAME_STAR:
        raise RuntimeError(f"The codes compute different stars: they differ by {goal:.1e}.")
    # `npole` turns the mesh's pole, and `delta_phase` sets how exactly the surface is found.
    for npole, delta_phase in product((True, False), (1e-2, 1e-3, 1e-4, 1e-5)):
        choice = {"npole": npole, "delta_phase": delta_phase, "rebuild": False}
        tried = (judged(choice | {"latitudes": count}) for count in range(8, 61))
        if found := next((mesh for mesh in tried if mesh["error"] <= goal), None):
            enough.append(found)
    seconds = _seconds([theirs(stars, settings) for settings in enough], rounds=15)
    equal = enough[np.argmin(seconds)]
    coarse = judged(equal | {"latitudes": _USUAL["latitudes"]})
    return {"ours": goal, "lcurve": {"equal": equal, "coarse": coarse, "untuned": judged(_USUAL)}}


def speed(settings: Sequence[Settings]) -> list[float]:
    """Ours with many stars a call, the same with grey limbs, with one a call; then lcurve's."""
    stars = [_translated(row) for row in _ROWS]
    many = {name: np.tile(column, 40) for name, column in _STARS.items()}
    singly = [{name: column[k] for name, column in _STARS.items()} for k in range(len(_ROWS))]
    tasks = [partial(ours, many), partial(ours, many, None), lambda: [ours(s) for s in singly]]
    return _seconds([*tasks, *(theirs(stars, mesh) for mesh in settings)], rounds=50)


def _seconds(tasks: Sequence[Callable[[], Any]], rounds: int) -> list[float]:
    """For one model: medians over rounds that each take every task."""

    def once(task: Callable[[], Any]) -> float:
        began = time.perf_counter()
        models = len(task())
        return (time.perf_counter() - began) / models

    return np.median([[once(task) for task in tasks] for _ in range(rounds)], axis=0).tolist()


if __name__ == "__main__":
    print(json.dumps(speed(json.loads(sys.argv[1])) if sys.argv[1:] else accuracy()))
