"""Everything that a fit has done so far. A checkpoint is this, and resumes bit for bit."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, is_dataclass
from enum import IntEnum

import numpy as np

from spider_infer.arrays import Array
from spider_infer.sampling.density import Anchor
from spider_infer.sampling.proposal import Proposal
from spider_infer.sampling.quadrature import Nodes


class Stage(IntEnum):
    LIMITS = 0
    MEASUREMENTS = 1
    PRIOR_MASS = 2
    NOISE = 3
    DATA = 4
    NOISE_AT_POSTERIOR = 5
    PILOT = 6
    EVIDENCE = 7
    CHAIN = 8


@dataclass
class Chain:
    """The draws after burn-in. Blocks are joined only when they are read."""

    #: Shaped (steps, walkers, parameters), as the density reports them.
    blocks: list[Array] = field(default_factory=list)
    ln_density_blocks: list[Array] = field(default_factory=list)

    @property
    def steps(self) -> int:
        return sum(map(len, self.blocks))

    @property
    def draws(self) -> Array:
        return _joined(self.blocks)

    @property
    def ln_density(self) -> Array:
        return _joined(self.ln_density_blocks)

    def halve(self) -> None:
        """Keep every second step, the last among them."""
        for blocks in (self.blocks, self.ln_density_blocks):
            whole = _joined(blocks)
            blocks[0] = whole[(len(whole) - 1) % 2 :: 2].copy()


def _joined(blocks: list[Array]) -> Array:
    if len(blocks) > 1:
        blocks[:] = [np.concatenate(blocks)]
    return blocks[0]


def _empty() -> Array:
    return np.empty(0)


@dataclass
class Tempering:
    """How far the population has come, in a stage that switches a factor on."""

    power: float = 0.0
    #: Some of the population at each power, until the pilot has searched there for other modes.
    trail: Array = field(default_factory=_empty)


@dataclass
class NodePlacement:
    """How far the nodes of the inner integrals have been placed."""

    #: Which need for nodes is being met, and how many rounds it has had.
    need: int = 0
    rounds: int = 0
    #: Whether the nodes were too few, where the population ended, to have led it there rightly.
    were_too_few: bool = False
    #: How often the population has been tempered again for that.
    repeats: int = 0


@dataclass
class Tuning:
    """The proposal, and the work that has gone into it."""

    proposal: Proposal | None = None
    #: Of the present stage.
    rounds: int = 0
    #: The rounds that moved the population first.
    improvements: int = 0


@dataclass
class Ensemble:
    """The walkers that grow the chain."""

    #: In the proposal's chart.
    walkers: Array = field(default_factory=_empty)
    #: The offers that each walker gets in a step.
    tries: int = 1
    thin: int = 1
    #: After burn-in, stored or not.
    steps: int = 0
    accepted: Array = field(default_factory=_empty)
    #: The stored steps at which convergence is next judged.
    next_check: int = 0
    #: Whether the chain may yet start again with a better proposal. Once converged it only grows.
    may_restart: bool = False


@dataclass
class State:
    stage: Stage = Stage.LIMITS
    #: Steps taken. With the seed it fixes the next step's random numbers.
    tick: int = 0
    seconds: float = 0.0

    #: The population, in the density's coordinates.
    particles: Array = field(default_factory=_empty)
    #: It follows the population until the pilot ends.
    anchor: Anchor = field(default_factory=dict)
    #: Draws from the constrained prior, in the density's coordinates.
    prior: Array = field(default_factory=_empty)
    #: Each is a logarithm and its error.
    ln_prior_mass: Array = field(default_factory=_empty)
    ln_evidence: Array = field(default_factory=_empty)
    #: One for each inner integral.
    nodes: list[Nodes] = field(default_factory=list)
    #: For each, a few of its nodes from this density's own posterior, once that has been found.
    inner_draws: list[Array] = field(default_factory=list)
    chain: Chain = field(default_factory=Chain)

    tempering: Tempering = field(default_factory=Tempering)
    placement: NodePlacement = field(default_factory=NodePlacement)
    tuning: Tuning = field(default_factory=Tuning)
    ensemble: Ensemble = field(default_factory=Ensemble)

    def begin(self, stage: Stage) -> None:
        self.stage = stage
        self.tempering.power = 0.0
        self.placement.need = self.placement.rounds = self.tuning.rounds = 0

    @contextmanager
    def restored_on_error(self) -> Iterator[None]:
        """A step replaces arrays and never edits them, so shallow copies of the parts will do."""
        before = {
            name: copy(value) if is_dataclass(value) else value
            for name, value in vars(self).items()
        }
        try:
            yield
        except BaseException:
            vars(self).update(before)
            raise
