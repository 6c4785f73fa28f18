import copy
from types import SimpleNamespace

import emcee
import numpy as np
import pytest

import spider_infer
from spider_infer.model.inference import Inference
from spider_infer.model.prepare import prepare
from spider_infer.model.progress import Progress, ln_evidence
from spider_infer.readers.run.run_file import load_run
from spider_infer.sampling import diagnostics, refinement
from spider_infer.sampling.sampler import Sampler
from spider_infer.sampling.state import Stage, State
from tests.model.test_roche_likelihood import PRIORS, as_if_stored, orbit_run
from tests.support import make_run, normal, simulated


def test_a_seed_fixes_the_chain_and_leaves_numpy_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, again, other = (spider_infer.fit(make_run(), seed=seed).chain for seed in (5, 5, 6))
    assert first.tobytes() == again.tobytes() != other.tobytes()
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_resuming_after_every_step_of_every_stage_changes_nothing():
    run = load_run(make_run(simulated(noise="red", snr=30), priors={"a": normal(1.26, 0.01)}))

    def sampler(state):
        problem = prepare(run)
        return Sampler(problem.fitted, 1, run.settings.sampler, state)

    unbroken = sampler(State())
    while unbroken.step():
        pass
    state, stages = State(), set()
    while sampler(state).step():
        stages.add(state.stage)
        state = as_if_stored(state)
    assert len(stages) >= 7
    assert state.chain.draws.tobytes() == unbroken.state.chain.draws.tobytes()


def test_a_slowly_mixing_chain_is_thinned(monkeypatch):
    weigh = refinement.Refinement.weigh

    def spoil(self, target, random, walkers):
        weigh(self, target, random, walkers)
        self.state.ensemble.tries = 1
        self.state.tuning.proposal = copy.deepcopy(self.state.tuning.proposal)
        self.state.tuning.proposal.mixture.means[:] += 100
        self.state.ensemble.may_restart = False
        return True

    monkeypatch.setattr(refinement.Refinement, "weigh", spoil)
    summary = spider_infer.fit(make_run()).summary
    chain = summary["chain"]
    assert summary["converged"]
    assert chain["thin"] >= 8
    assert chain["steps"] < 600


def walks(correlation, steps=4000, walkers=32):
    chain = np.random.default_rng(1).standard_normal((steps, walkers, 1))
    for step in range(1, steps):
        chain[step] += correlation * chain[step - 1]
    return chain


def test_diagnostics_agree_with_emcee_and_arviz():
    import arviz

    chain = walks(0.8)
    found = diagnostics.diagnose(chain)
    assert found.tau[0] == pytest.approx(emcee.autocorr.integrated_time(chain)[0], rel=0.05)
    assert found.rhat[0] == pytest.approx(float(arviz.rhat(chain[:, :, 0].T)), abs=1e-4)


def test_a_stuck_walker_or_a_nan_is_not_converged():
    chain = walks(0.0, steps=200)
    assert diagnostics.diagnose(chain).shortfall(1000) < 1
    chain[:, 0] = 2.0
    assert diagnostics.diagnose(chain).shortfall(1000) > 1
    assert diagnostics.diagnose(np.ones_like(chain)).shortfall(1) == np.inf


def test_a_step_that_is_cut_short_leaves_every_part_of_the_state_as_it_was():
    state = State()

    def cut_short():
        with state.restored_on_error():
            state.tick, state.tempering.power, state.tuning.rounds = 1, 0.5, 2
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cut_short()
    assert (state.tick, state.tempering.power, state.tuning.rounds) == (0, 0.0, 0)


def test_normalising_gives_the_anchor_and_scale_of_a_fit_without_the_last_evidence():
    entry = simulated("photometry", "jitter", points=60, error=0.05)
    run = load_run(orbit_run(entry, priors=PRIORS | {"m_p": 1.6, "T_irr": 4600}, applegate=True))
    whole, short = Progress(), Progress()
    fit = Inference(prepare(run), whole)
    while fit.sampler.state.stage != Stage.CHAIN:
        fit.step()
    Inference(prepare(run), short, SimpleNamespace(ess=0, max_steps=None)).normalise()
    assert short.full.stage == Stage.EVIDENCE
    assert not short.null.ensemble.walkers.size
    assert short.full.anchor == short.null.anchor == whole.full.anchor
    assert short.full.inner_draws[0].tobytes() == whole.full.inner_draws[0].tobytes()
    assert ln_evidence(short.null)[0] == pytest.approx(ln_evidence(whole.null)[0], abs=0.1)
