"""The keys of `simulate` in [[data]].

The comment above a key is its entry in the manual: `make reference` copies it there.
"""

from typing import Annotated

from pydantic import Field

from spider_infer.readers.run.key_types import NotNegative, Pair, Positive, changed_keys
from spider_infer.readers.section import Section
from spider_infer.readers.tables.size import MAX_ROWS


class Plan(Section):
    """How to make one synthetic data set."""

    #: How many random times, in each band.
    points: Annotated[int, Field(ge=1, le=MAX_ROWS)] | None = None
    #: Each point's error. For photometry, a share of the mean flux.
    error: Positive | None = None
    #: The whole curve's signal-to-noise, in place of `error`.
    snr: Positive | None = None
    #: The MJDs to cover. Default: The timing's.
    span: Pair | None = None
    #: The share of each year that is observed.
    season: Annotated[float, Field(gt=0, le=1)] = 1.0
    #: For photometry.
    bands: Annotated[list[str], Field(min_length=1)] = ["r"]
    #: Amplitudes to add: the cosine and sine of the phase, of twice the phase, and so on.
    orbital: list[float] = []
    #: A constant to add.
    offset: float = 0.0
    #: White noise to add, in the same unit as `error`.
    jitter: NotNegative = 0.0
    #: A drift to add, likewise.
    red_amplitude: NotNegative = 0.0
    #: Its timescale, in days.
    red_timescale: Positive = 100.0
    #: Whether all bands get the same drift.
    red_shared: bool = False
    #: Add the signal to the values of `file`, keeping their real noise.
    inject: bool = False


def check_plan(plan: Plan, *, has_file: bool) -> None:
    if plan.error is not None and plan.snr is not None:
        raise ValueError("simulate takes 'error' or 'snr', not both")
    clashes = changed_keys(plan, ("points", "span", "season", "bands"))
    if has_file and clashes:
        raise ValueError(f"simulate takes its times from 'file'. Remove '{min(clashes)}' or 'file'")
    if plan.inject and (not has_file or plan.error or plan.snr):
        raise ValueError("simulate.inject takes its noise from a 'file', and no 'error' or 'snr'")
    if not has_file and (plan.points is None or not (plan.error or plan.snr)):
        raise ValueError("simulate needs 'points', and 'error' or 'snr'")
