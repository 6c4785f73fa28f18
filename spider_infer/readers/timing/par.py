"""A pulsar's timing solution, reduced to what the model needs and converted to TDB."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import hypot
from pathlib import Path

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.physics import binary
from spider_infer.physics.constants import DAY
from spider_infer.physics.timing import Orbit, Span, Waves
from spider_infer.readers.text import read_settings_text
from spider_infer.readers.timing.par_entries import Entries
from spider_infer.readers.timing.system import System

_BUNDLED = Path(__file__).parents[2] / "systems"
_TCB_RATE = 1 + 1.55051979176e-8
_TCB_ORIGIN = 43144.0003725
#: People round START and FINISH when they type a span.
_SPAN_SLACK_DAYS = 1.0
_UNSUPPORTED = r"ORBIFUNC\w*|PB2DOT|XPBDOT|PB_\d+|BPJEP_\d+|T0X_\d+|TFBJ_?\d+"


@dataclass(frozen=True)
class Position:
    """Degrees, equatorial or ecliptic."""

    longitude: float
    latitude: float
    ecliptic: bool


@dataclass(frozen=True)
class Timing:
    name: str
    source: str
    text: str
    orbit: Orbit
    #: The times that may be used: the solution's own span, or the user's part of it.
    span: Span
    mass_function: float | None
    eccentricity: float
    position: Position | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def has_span(self) -> bool:
        return self.span[0] < self.span[1]

    @property
    def document(self) -> dict[str, str]:
        """All that `restore_timing` needs besides [system], as JSON."""
        return {"source": self.source, "text": self.text}

    @property
    def files(self) -> dict[str, tuple[str, str]]:
        """For each key of [system] that names a file, a file name and the text to write there."""
        return {"timing": ("timing.par", self.text)}

    def require_modulation(self) -> None:
        if not self.orbit.varies:
            raise InputError(
                f"{self.source}: the orbital period is constant (no FB1…, PBDOT or ORBWAVE), so "
                "the model predicts no signal. Use a solution that measures its variation."
            )

    def require_in_span(self, mjd: Array) -> None:
        outside = mjd[~((mjd >= self.span[0]) & (mjd <= self.span[1]))]
        if outside.size:
            raise InputError(
                f"MJD {outside[0]:.10g} is outside the span of {self.source} "
                f"({self.span[0]:.3f} to {self.span[1]:.3f}), where its series means nothing."
            )


def locate_timing(name: str | Path, base: Path = Path()) -> Path:
    """A file, or else the bundled system of that name ("47 Tuc W", "47tucw")."""
    path = base / Path(name).expanduser()
    if path.is_file():
        return path
    bundled = {file.stem.lower(): file for file in sorted(_BUNDLED.glob("*.par"))}
    found = bundled.get(re.sub(r"[\s_-]", "", str(name)).lower())
    if found is None:
        names = ", ".join(file.stem for file in bundled.values())
        raise InputError(f"{path}: no such timing file, and not a bundled system ({names}).")
    return found


def read_timing(name: str | Path, span: Span | None = None, *, need_span: bool = True) -> Timing:
    path = locate_timing(name)
    source = path.stem if path.parent == _BUNDLED else str(path)
    return parse_timing(read_settings_text(path), source, span, need_span=need_span)


def restore_timing(document: Mapping[str, str], system: System, *, need_span: bool) -> Timing:
    span = None if system.span is None else (system.span[0], system.span[1])
    return parse_timing(document["text"], document["source"], span, need_span=need_span)


def parse_timing(
    text: str, source: str, span: Span | None = None, *, need_span: bool = True
) -> Timing:
    entries = Entries(text, source)
    notes: list[str] = []
    rate = _clock_rate(entries, notes)
    fb, rounding = _frequencies(entries, notes)
    fb = tuple(value * rate ** (n + 1) for n, value in enumerate(fb))
    epoch = _tdb(entries.number(_epoch_key(entries)), rate)
    fitted = _fitted_span(entries, rate) or span
    if fitted is None and need_span:
        raise InputError(
            f"{source}: no START and FINISH, so the span of the solution is unknown. Give it as "
            "span = [first, last] under [system], or with --span."
        )
    fitted = fitted or (epoch, epoch)
    usable = _usable_span(fitted, span, source)
    orbit = Orbit(epoch, fb, _waves(entries, rate), fitted, _epoch_phase(entries))
    with np.errstate(all="ignore"):
        plausible = np.all(np.abs(orbit.delta_period(orbit.grid())) < 0.01 * orbit.period)
    if not plausible:
        raise InputError(
            f"{source}: the orbital period changes by over 1% within MJD {fitted[0]:g} to "
            f"{fitted[1]:g}. Check the span, and the exponents of FBn and PBDOT."
        )
    a1 = entries.number("A1") / rate if "A1" in entries else 0.0
    if a1 < 0:
        raise entries.error("A1", "must be positive")
    ignored = [
        f"{source}: {key} is not modelled, so ΔP(t) leaves out its effect."
        for key in entries.matching(_UNSUPPORTED)[:1]
    ]
    name_key = entries.first_of("PSRJ", "PSR", "PSRB")
    return Timing(
        name=entries.word(name_key) if name_key else Path(source).stem,
        source=source,
        text=text,
        orbit=orbit,
        span=usable,
        mass_function=binary.mass_function(a1, orbit.period) if a1 else None,
        eccentricity=_eccentricity(entries),
        position=_position(entries),
        notes=tuple(notes),
        warnings=(*ignored, *_rounding_warnings(orbit, rounding, source)),
    )


def _clock_rate(entries: Entries, notes: list[str]) -> float:
    if "UNITS" in entries:
        units = entries.word("UNITS").upper()
        if units not in ("TDB", "TCB", "SI"):
            raise entries.error("UNITS", f"must be TDB or TCB, not '{units}'")
        if units == "TDB":
            return 1.0
        notes.append("The timing solution is in TCB, and was converted to TDB.")
    elif "EPHVER" in entries and entries.number("EPHVER") == 5:
        notes.append("EPHVER 5 without UNITS was taken as TCB, and converted to TDB.")
    else:
        return 1.0
    return _TCB_RATE


def _tdb(mjd: float, rate: float) -> float:
    return mjd if rate == 1 else (mjd - _TCB_ORIGIN) / rate + _TCB_ORIGIN


def _frequencies(entries: Entries, notes: list[str]) -> tuple[tuple[float, ...], list[float]]:
    """FB0, FB1, …, and the relative rounding error of each."""
    keys = entries.indexed("FB")
    base = keys.get(0) or entries.first_of("FB", "PB")
    if base is None:
        isolated = entries.first_of("F0", "P0", "PSR", "PSRJ", "PSRB")
        cause = "an isolated pulsar has no orbit to fit" if isolated else "is it a timing file?"
        raise InputError(f"{entries.source}: no orbital period (PB or FB0): {cause}")
    if entries.number(base) <= 0:
        raise entries.error(base, "must be positive")
    keys[0] = base
    fb = {n: entries.number(key) for n, key in keys.items()}
    if base == "PB":
        fb[0] = 1 / (fb[0] * DAY)
    if 1 not in keys and "PBDOT" in entries:
        keys[1] = "PBDOT"
        slope = entries.number("PBDOT")
        if abs(slope) > 1e-7:
            slope *= 1e-12
            notes.append("PBDOT was taken to be in units of 1e-12.")
        fb[1] = -slope * fb[0] ** 2
    orders = range(max(keys) + 1)
    rounding = [entries.rounding(keys[n]) if n in keys else 0.0 for n in orders]
    return tuple(fb.get(n, 0.0) for n in orders), rounding


def _epoch_key(entries: Entries) -> str:
    ell1 = "BINARY" in entries and entries.word("BINARY").upper().startswith(("ELL1", "T2"))
    key = entries.first_of("TASC", "T0") if ell1 else entries.first_of("T0", "TASC")
    if key is None:
        raise InputError(f"{entries.source}: no orbital epoch. Add TASC or T0.")
    return key


def _epoch_phase(entries: Entries) -> float:
    """T0 is the periastron, which lies OM degrees past the ascending node."""
    return entries.number("OM") / 360 if _epoch_key(entries) == "T0" and "OM" in entries else 0.0


def _eccentricity(entries: Entries) -> float:
    if key := entries.first_of("ECC", "E"):
        return abs(entries.number(key))
    return hypot(*(entries.number(key) for key in ("EPS1", "EPS2") if key in entries))


def _waves(entries: Entries, rate: float) -> Waves:
    cosines, sines = entries.indexed("ORBWAVEC"), entries.indexed("ORBWAVES")
    if not cosines and not sines:
        return Waves()
    for key in ("ORBWAVE_OM", "ORBWAVE_EPOCH"):
        if key not in entries:
            raise InputError(f"{entries.source}: ORBWAVE terms need {key}. Add it.")
    orders = range(max([*cosines, *sines]) + 1)
    return Waves(
        omega=entries.number("ORBWAVE_OM") * rate,
        epoch=_tdb(entries.number("ORBWAVE_EPOCH"), rate),
        cosines=tuple(entries.number(cosines[k]) if k in cosines else 0.0 for k in orders),
        sines=tuple(entries.number(sines[k]) if k in sines else 0.0 for k in orders),
    )


def _fitted_span(entries: Entries, rate: float) -> Span | None:
    if "START" not in entries or "FINISH" not in entries:
        return None
    start, finish = entries.number("START"), entries.number("FINISH")
    if finish <= start:
        raise entries.error("FINISH", "must come after START")
    return _tdb(start, rate), _tdb(finish, rate)


def _usable_span(fitted: Span, wanted: Span | None, source: str) -> Span:
    if wanted is None:
        return fitted
    usable = max(wanted[0], fitted[0]), min(wanted[1], fitted[1])
    if not (wanted[0] < wanted[1] and np.isfinite(wanted).all()):
        raise InputError(f"The span {list(wanted)} must be two MJDs, the earlier one first.")
    if usable[0] >= usable[1] or np.abs(np.subtract(usable, wanted)).max() > _SPAN_SLACK_DAYS:
        raise InputError(
            f"The span {list(wanted)} reaches outside that of {source} ({fitted[0]:.3f} to "
            f"{fitted[1]:.3f}), where its series means nothing. Keep it within."
        )
    return usable


def _position(entries: Entries) -> Position | None:
    for longitude, latitude in (("RAJ", "DECJ"), ("RA", "DEC")):
        if longitude in entries and latitude in entries:
            hours, degrees = _sexagesimal(entries, longitude), _sexagesimal(entries, latitude)
            return _checked(entries, latitude, Position(15 * hours, degrees, ecliptic=False))
    for longitude, latitude in (("ELONG", "ELAT"), ("LAMBDA", "BETA")):
        if longitude in entries and latitude in entries:
            position = Position(entries.number(longitude), entries.number(latitude), ecliptic=True)
            return _checked(entries, latitude, position)
    return None


def _checked(entries: Entries, latitude_key: str, position: Position) -> Position:
    if abs(position.latitude) > 90:
        raise entries.error(latitude_key, "must lie within ±90 degrees")
    return position


def _sexagesimal(entries: Entries, key: str) -> float:
    word = entries.word(key)
    if not re.fullmatch(r"[+-]?\d+(:\d+){0,2}(\.\d*)?", word):
        raise entries.error(key, f"needs an angle such as 12:34:56.7, not '{word}'")
    size = sum(abs(float(part)) / 60.0**n for n, part in enumerate(word.split(":")))
    return -size if word.startswith("-") else size


def _rounding_warnings(orbit: Orbit, rounding: list[float], source: str) -> list[str]:
    """High-order terms nearly cancel, so digits lost in print can outweigh the signal."""
    reach = max(abs(mjd - orbit.epoch) for mjd in orbit.span) * DAY
    drift, taylor = 0.0, 1.0
    for n in range(1, len(orbit.fb)):
        taylor *= reach / n
        drift += rounding[n] * abs(orbit.fb[n]) * taylor if orbit.fb[n] else 0.0
    shift, swing = drift * orbit.period**2, float(np.ptp(orbit.delta_period(orbit.grid())))
    slip = rounding[0] * orbit.fb[0] * reach
    effects = []
    if shift > 0.01 * swing:
        effects.append(f"ΔP by up to {shift * 1e3:.3g} ms (its range is {swing * 1e3:.3g} ms)")
    if slip > 0.05:
        effects.append(f"the orbital phase by up to {slip:.3g} orbits")
    if not effects:
        return []
    return [
        f"{source} prints too few digits for its span: rounding can move {' and '.join(effects)}. "
        "Use the solution at full precision."
    ]
