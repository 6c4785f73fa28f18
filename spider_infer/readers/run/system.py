"""The keys of [system], which give the orbit.

The comment above a key is its entry in the manual: `make reference` copies it there.
"""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, model_validator

from spider_infer.physics.timing import Span, Zero
from spider_infer.readers.position import read_coordinates
from spider_infer.readers.run.key_types import Pair, changed_keys
from spider_infer.readers.section import Section
from spider_infer.readers.timing.candidate import candidate_timing
from spider_infer.readers.timing.par import read_timing
from spider_infer.readers.timing.solution import Timing

#: In days: from the tightest binaries known to well past the widest spiders.
_PERIODS = (0.002, 1000.0)
_MJDS = (15_000.0, 100_000.0)


def _possible_period(days: float) -> float:
    if not _PERIODS[0] <= days <= _PERIODS[1]:
        raise ValueError(f"is in days, from {_PERIODS[0]:g} to {_PERIODS[1]:g}")
    return days


def _possible_mjd(mjd: float) -> float:
    if not _MJDS[0] < mjd < _MJDS[1]:
        raise ValueError("must be a whole MJD. From a Julian date, subtract 2400000.5")
    return mjd


def _readable(position: Any) -> Any:
    read_coordinates(position)
    return position


class System(Section):
    #: A timing file, or a bundled system: `47TucW`, `47TucJ` or `47TucO`.
    timing: str | None = None
    #: In place of `timing`: a candidate's orbital period, in days.
    period: Annotated[float, AfterValidator(_possible_period)] | None = None
    #: An MJD (barycentric TDB) at which its companion is nearest to us. Default: Unknown.
    conjunction: Annotated[float, AfterValidator(_possible_mjd)] | None = None
    #: RA and Dec, as `"18:13:11.1 +42:51:50"` or in degrees. Default: The timing file's.
    position: Annotated[Any, AfterValidator(_readable)] = None
    #: `[first, last]`, in MJD. Data outside are dropped. It does not move the zero of ΔP. Default:
    #: START and FINISH.
    span: Pair | None = None
    #: For titles. Default: The pulsar's.
    name: str | None = None
    #: A file with the covariance of the timing file's terms.
    timing_covariance: str | None = None
    #: A table of node or eclipse times.
    node_times: str | None = None
    #: Where ΔP is zero: `free`, `mean` or `epoch`. Default: `free` if only photometry tests the
    #: mechanism; else `epoch`, or with node times `mean`.
    zero: Zero | None = None

    @property
    def wanted_span(self) -> Span | None:
        return None if self.span is None else (self.span[0], self.span[1])

    @property
    def timing_span(self) -> Span | None:
        """Where the timing is taken to hold. A candidate's holds nowhere exactly."""
        return self.wanted_span if self.period is None else None

    def solution(self, *, need_span: bool, base: Path = Path(), nodes: Any = None) -> Timing:
        """`nodes` is a table that stands for `node_times`."""
        return read_timing(
            self.timing if self.period is None else candidate_timing(self.period, self.conjunction),
            self.timing_span,
            # Node times bring their own span. Asking alike each time spares a second fit of them.
            need_span=need_span and self.node_times is None,
            covariance=self.timing_covariance,
            node_times=self.node_times if nodes is None else nodes,
            zero=self.zero,
            position=read_coordinates(self.position),
            base=base,
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.timing is None and self.period is None:
            raise ValueError("needs 'timing', or for a spider with no pulsations its 'period'")
        if self.timing is not None and (keys := changed_keys(self, ("period", "conjunction"))):
            raise ValueError(f"give 'timing' or '{keys[0]}', not both: a timing file has the orbit")
        if self.period and (keys := changed_keys(self, ("timing_covariance", "node_times"))):
            raise ValueError(f"'{keys[0]}' needs a 'timing' file. One with PB and TASC will do")
        return self
