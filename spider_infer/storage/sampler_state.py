"""A sampler's state in `chain.h5`: its stored names, and what an older format left out."""

from typing import Any

import numpy as np

from spider_infer.arrays import Array
from spider_infer.codec import Codec, each, record
from spider_infer.sampling.chart import Chart
from spider_infer.sampling.flow import Flow, Layer
from spider_infer.sampling.mixture import Mixture
from spider_infer.sampling.patches import Patch
from spider_infer.sampling.proposal import Proposal
from spider_infer.sampling.quadrature import Nodes
from spider_infer.sampling.state import Ensemble, NodePlacement, Stage, State, Tempering, Tuning
from spider_infer.storage import packing

_MIXTURE = record(Mixture, "shares", "means", "factors", "freedom")
_CHART = record(Chart, "centres", "slopes")
_FLOW = record(Flow, layers=each(record(Layer, "first", "mean", "ln_width", "second")))
_PATCH = record(Patch, "share", chart=_CHART, flow=_FLOW, mixture=_MIXTURE)
_PROPOSAL = record(Proposal, chart=_CHART, mixture=_MIXTURE, patches=each(_PATCH))
_NODES = record(Nodes, "points", "polynomials", "typical", "ln_boosts", proposals=each(_MIXTURE))
_ENSEMBLE_FIELDS = ("walkers", "tries", "thin", "steps", "accepted", "next_check", "may_restart")
#: Without its chain, which is in the group `mcmc`.
STATE = record(
    State,
    *("tick", "seconds", "particles", "anchor", "prior", "ln_prior_mass", "ln_evidence"),
    stage=Codec(Stage),
    nodes=each(_NODES),
    inner_draws=each(Codec(np.asarray)),
    tempering=record(Tempering, "power", "trail"),
    placement=record(NodePlacement, "need", "rounds", "were_too_few", "repeats"),
    tuning=record(Tuning, "rounds", "improvements", proposal=_PROPOSAL),
    ensemble=record(Ensemble, *_ENSEMBLE_FIELDS),
)


def dump_state(state: State) -> bytes:
    return packing.pack(STATE.dump(state))


def load_state(packed: bytes, version: int) -> State:
    stored = packing.unpack(packed)
    if version == 1:
        stored = _state_of_format_1(stored)
    if version <= 3:
        stored = _in_parts(_state_of_format_3(stored))
    stored["tuning"].setdefault("proposal", None)
    state: State = STATE.load(stored)
    return state


def _state_of_format_1(stored: Any) -> Any:
    """It never thinned its nodes, patched its proposal or restarted its chain."""
    unthinned = dict.fromkeys(("typical", "ln_boosts"), np.empty(0))
    return stored | {
        "nodes": [nodes | unthinned for nodes in stored["nodes"] or ()],
        "proposal": stored.get("proposal") and stored["proposal"] | {"patches": []},
        "improvements": 0,
        "may_restart": False,
    }


def _state_of_format_3(stored: Any) -> Any:
    """It had no anchor and no pilot, and its patches only warped each coordinate by itself."""
    proposal = stored.get("proposal")
    patches = (proposal and proposal["patches"]) or []
    for patch in patches:
        patch["flow"] = {"layers": [_warp(*column) for column in enumerate(patch["knots"])]}
    mixtures = [mixture for nodes in stored["nodes"] or () for mixture in nodes["proposals"] or ()]
    mixtures += [owner["mixture"] for owner in (proposal, *patches) if owner]
    for mixture in mixtures:
        mixture["freedom"] = 10.0
    stage = stored["stage"] + (stored["stage"] >= Stage.PILOT)
    return stored | {"proposal": proposal, "anchor": {}, "inner_draws": [], "stage": stage}


def _in_parts(stored: Any) -> Any:
    """Formats 1 to 3 held every field side by side, and one count of rounds for all stages."""
    return stored | {
        "tempering": {"power": stored["power"], "trail": np.empty(0)},
        "placement": {
            "need": stored["need"],
            "rounds": stored["rounds"],
            "were_too_few": stored["misled"],
            "repeats": stored["restarts"],
        },
        "tuning": {name: stored[name] for name in ("proposal", "rounds", "improvements")},
        "ensemble": {name: stored[name] for name in _ENSEMBLE_FIELDS},
    }


def _warp(earlier: int, knots: Array) -> dict[str, Array]:
    return {
        "first": np.array([knots, np.linspace(-2.4, 2.4, 9)]),
        "mean": np.zeros((earlier + 1) * (earlier + 2) // 2),
        "ln_width": np.zeros(earlier + 1),
        "second": np.array([[0.0, 1.0], [0.0, 1.0]]),
    }
