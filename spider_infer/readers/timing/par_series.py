"""A timing file's orbital frequency as a series in TDB, and the conventions it was read by."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spider_infer.errors import InputError
from spider_infer.physics.constants import DAY
from spider_infer.physics.phase import Waves
from spider_infer.physics.timing import Orbit, Span
from spider_infer.readers.timing.par_entries import Entries
from spider_infer.readers.timing.remarks import Remarks

_TCB_RATE = 1 + 1.55051979176e-8
_TCB_ORIGIN = 43144.0003725
_LATEST_MJD = 1e6
#: Ten times the largest ΔP/P of any spider.
_IMPLAUSIBLE_CHANGE = 1e-5


def pbdot_unit(size: float) -> float:
    """All three timing programs read a large PBDOT in units of 10⁻¹²."""
    return 1e-12 if abs(size) > 1e-7 else 1.0


@dataclass(frozen=True)
class FrequencySeries:
    entries: Entries
    #: TCB seconds in a TDB second, or 1.
    rate: float
    #: The key that gives each FBn, by n.
    keys: dict[int, str]
    epoch_key: str
    fb: tuple[float, ...]

    def mjd(self, key: str) -> float:
        if self.entries.number(key) > _LATEST_MJD:
            raise self.entries.error(key, "must be an MJD. From a Julian date, subtract 2400000.5")
        return self.to_tdb(self.entries.number(key))

    def to_tdb(self, mjd: float) -> float:
        return mjd if self.rate == 1 else (mjd - _TCB_ORIGIN) / self.rate + _TCB_ORIGIN

    def orbit(self, span: Span | None) -> Orbit:
        epoch = self.mjd(self.epoch_key)
        # T0 is the periastron, which lies OM degrees past the ascending node.
        turned = self.epoch_key == "T0" and "OM" in self.entries
        phase = self.entries.number("OM") / 360 if turned else 0.0
        return Orbit(epoch, self.fb, self._waves(), span or (epoch, epoch), phase)

    @property
    def span(self) -> Span | None:
        if "START" not in self.entries or "FINISH" not in self.entries:
            return None
        if self.entries.number("FINISH") <= self.entries.number("START"):
            raise self.entries.error("FINISH", "must come after START")
        return self.mjd("START"), self.mjd("FINISH")

    @property
    def period_error(self) -> float:
        """As a share of the period; 0 if the file gives none."""
        key = self.keys[0]
        return float(self.entries.uncertainty(key) or 0) / self.entries.number(key)

    @property
    def epoch_error(self) -> float:
        """In orbits; 0 if the file gives none."""
        return float(self.entries.uncertainty(self.epoch_key) or 0) * DAY * self.fb[0]

    def check_gaps(self, orbit: Orbit, remarks: Remarks) -> None:
        """The terms nearly cancel, so one that was lost in copying leaves nonsense."""
        missing = [f"FB{n}" for a, b in pairwise(sorted(self.keys)) for n in range(a + 1, b)]
        if not missing:
            return
        gap = f"{self.entries.source} has FB{max(self.keys)} but no {', '.join(missing[:3])}"
        gap += ", …" if missing[3:] else ""
        remedy = f"Restore it, or write '{missing[0]} 0' if it is zero."
        largest = float(np.abs(orbit.delta_period(orbit.grid())).max())
        if not largest < _IMPLAUSIBLE_CHANGE * orbit.period:
            raise InputError(f"{gap}, and without it ΔP reaches {largest:.3g} s. {remedy}")
        remarks.warnings.append(f"{gap}, which was taken as zero. {remedy}")

    def check_digits(self, orbit: Orbit, remarks: Remarks) -> None:
        """High-order terms nearly cancel, so digits lost in print can outweigh the signal."""
        reach = max(abs(mjd - orbit.epoch) for mjd in orbit.span) * DAY
        drift, taylor = 0.0, 1.0
        for n, value in enumerate(orbit.fb[1:], start=1):
            taylor *= reach / n
            drift += self.entries.rounding(self.keys[n]) * abs(value) * taylor if value else 0.0
        shift, swing = drift * orbit.period**2, float(np.ptp(orbit.delta_period(orbit.grid())))
        slip = self.entries.rounding(self.keys[0]) * orbit.fb[0] * reach
        effects = []
        if shift > 0.01 * swing:
            effects.append(f"ΔP by up to {shift * 1e3:.3g} ms (its range is {swing * 1e3:.3g} ms)")
        if slip > 0.05:
            effects.append(f"the orbital phase by up to {slip:.3g} orbits")
        if effects:
            remarks.warnings.append(
                f"{self.entries.source} prints too few digits for its span: rounding can move "
                f"{' and '.join(effects)}. Use the solution at full precision."
            )

    def _waves(self) -> Waves:
        entries = self.entries
        cosines, sines = entries.indexed("ORBWAVEC"), entries.indexed("ORBWAVES")
        if not cosines and not sines:
            return Waves()
        for key in ("ORBWAVE_OM", "ORBWAVE_EPOCH"):
            if key not in entries:
                raise InputError(f"{entries.source}: ORBWAVE terms need {key}. Add it.")
        if abs(entries.number("ORBWAVE_OM")) > 1:
            raise entries.error("ORBWAVE_OM", "must be in radians per second")
        orders = range(max([*cosines, *sines]) + 1)
        return Waves(
            omega=entries.number("ORBWAVE_OM") * self.rate,
            epoch=self.mjd("ORBWAVE_EPOCH"),
            cosines=tuple(entries.number(cosines[k]) if k in cosines else 0.0 for k in orders),
            sines=tuple(entries.number(sines[k]) if k in sines else 0.0 for k in orders),
        )


def read_series(entries: Entries, remarks: Remarks) -> FrequencySeries:
    rate = _TCB_RATE if _is_tcb(entries, remarks) else 1.0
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
    if not 1e-12 < fb[0] < 1:
        unit = "days" if base == "PB" else "Hz"
        raise entries.error(base, f"gives no orbit that a star could have. It must be in {unit}")
    if "PBDOT" in entries and _pbdot_counts(entries, keys, remarks):
        keys[1] = "PBDOT"
        slope = entries.number("PBDOT")
        if pbdot_unit(slope) != 1:
            remarks.notes.append("PBDOT was taken to be in units of 1e-12.")
        fb[1] = -slope * pbdot_unit(slope) * fb[0] ** 2
    in_tdb = tuple(fb.get(n, 0.0) * rate ** (n + 1) for n in range(max(keys) + 1))
    return FrequencySeries(entries, rate, keys, _epoch_key(entries), in_tdb)


def _pbdot_counts(entries: Entries, keys: dict[int, str], remarks: Remarks) -> bool:
    if 1 in keys:
        remarks.notes.append("The timing file has both FB1 and PBDOT. FB1 was used.")
        return False
    if keys[0] == "PB" and entries.matching(r"ORBWAVE[CS]\d+"):
        if entries.number("PBDOT"):
            remarks.warnings.append(
                f"{entries.source}: PBDOT was ignored, as PINT ignores it beside PB and ORBWAVE "
                "terms. To have it count, give FB1 = −PBDOT / PB², with PB in seconds."
            )
        return False
    if keys[0] != "PB" and entries.number("PBDOT"):
        remarks.warnings.append(
            f"{entries.source}: PBDOT was counted, though PINT ignores it beside {keys[0]}. If the "
            "solution is PINT's, remove that line."
        )
    return True


def _is_tcb(entries: Entries, remarks: Remarks) -> bool:
    if "UNITS" in entries:
        units = entries.word("UNITS").upper()
        if units not in ("TDB", "TCB", "SI"):
            raise entries.error("UNITS", f"must be TDB or TCB, not '{units:.40}'")
        if units != "TDB":
            remarks.notes.append("The timing solution is in TCB, and was converted to TDB.")
        return units != "TDB"
    if "TEMPO1" in entries:
        remarks.notes.append("TEMPO1 without UNITS was taken as TDB.")
        return False
    if "EPHVER" not in entries:
        remarks.notes.append(
            "The timing file has no UNITS, so TDB was assumed, as TEMPO and PINT do. TEMPO2 "
            "assumes TCB: if the file is from there, add 'UNITS TCB'."
        )
        return False
    version = entries.word("EPHVER").upper()
    named = version in ("TEMPO", "TEMPO1", "TEMPO2")
    is_tcb = version == "TEMPO2" if named else entries.number("EPHVER") == 5
    taken = "TCB, and converted to TDB" if is_tcb else "TDB"
    remarks.notes.append(f"EPHVER {version:.20} without UNITS was taken as {taken}.")
    return is_tcb


def _epoch_key(entries: Entries) -> str:
    ell1 = "BINARY" in entries and entries.word("BINARY").upper().startswith(("ELL1", "T2"))
    key = entries.first_of("TASC", "T0") if ell1 else entries.first_of("T0", "TASC")
    if key is None:
        raise InputError(f"{entries.source}: no orbital epoch. Add TASC or T0.")
    return key
