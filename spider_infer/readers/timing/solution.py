"""A pulsar's timing solution, reduced to what the model needs and converted to TDB."""

from dataclasses import dataclass

from spider_infer.arrays import Array
from spider_infer.errors import InputError, NoModulationError
from spider_infer.physics.node_curve import NodeDelays
from spider_infer.physics.timing import Orbit, Span
from spider_infer.readers.position import Position
from spider_infer.readers.timing.named_text import NamedText
from spider_infer.readers.timing.node_table import NodeTable


@dataclass(frozen=True)
class Timing:
    name: str
    source: str
    text: str
    orbit: Orbit
    #: The times that may be used: the solution's own span, or the user's part of it.
    span: Span
    mass_function: float | None
    #: As a share of the period; 0 if the file gives none.
    period_error: float
    #: In orbits, likewise.
    epoch_error: float
    eccentricity: float
    position: Position | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    covariance: NamedText | None
    node_table: NodeTable | None
    #: The measured nodes, if any, with their delays from the orbit's curve.
    residuals: NodeDelays | None

    @property
    def has_span(self) -> bool:
        return self.span[0] < self.span[1]

    @property
    def files(self) -> dict[str, tuple[str, str]]:
        """For each key of [system] that names a file, a file name and the text to write there."""
        files = {"timing": ("timing.par", self.text)}
        if self.covariance:
            files["timing_covariance"] = ("timing.cov", self.covariance.text)
        if self.node_table:
            files["node_times"] = ("node_times.csv", self.node_table.as_csv())
        return files

    def require_modulation(self) -> None:
        if self.orbit.varies:
            return
        if self.residuals:
            raise NoModulationError(
                f"{self.source}: {len(self.residuals.mjd)} nodes are too few to show how the "
                "period varies, so the model predicts no signal. Use a solution with more."
            )
        raise NoModulationError(
            f"{self.source}: the orbital period is constant (no FB1…, PBDOT or ORBWAVE), so the "
            "model predicts no signal. Use a solution that measures its variation, or node_times."
        )

    def require_mass_function(self, asked: str) -> None:
        if self.mass_function is None:
            raise InputError(f"{self.source} has no A1, which {asked} needs. Add it to that file.")

    def require_magnetic_period(self, how_to_give: str) -> float:
        if self.orbit.magnetic_period is None:
            raise InputError(
                f"{self.source}: ΔP has fewer than two maxima or minima, so the magnetic period "
                f"P_ma cannot be read from it. Give {how_to_give}."
            )
        return self.orbit.magnetic_period

    def require_in_span(self, mjd: Array) -> None:
        outside = mjd[~((mjd >= self.span[0]) & (mjd <= self.span[1]))]
        if outside.size:
            raise InputError(
                f"MJD {outside[0]:.10g} is outside the span of {self.source} "
                f"({self.span[0]:.3f} to {self.span[1]:.3f}), where its series means nothing."
            )
