"""All that `chain.h5` holds of a fit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from spider_infer.analysis.posterior import Posterior
from spider_infer.model.problem import Problem
from spider_infer.model.progress import Progress


class ModelStamp(NamedTuple):
    """What the program, and not the run, decided of a fit. None where a file does not say."""

    #: `STAR_MODEL`. None without the Roche model.
    star: int | None
    #: The hard limit on m_c, in M☉.
    mass_limit: float | None
    #: The chain's columns, and the coordinates in which the sampler's state is kept.
    parameters: list[str] | None
    coordinates: list[str] | None
    #: In words.
    priors: dict[str, str] | None


@dataclass(frozen=True)
class Record:
    problem: Problem
    fingerprint: str
    model: ModelStamp
    progress: Progress
    #: None until the fit has ended.
    summary: dict[str, Any] | None = None
    #: Likewise, and if it ended before its first draw.
    posterior: Posterior | None = None
