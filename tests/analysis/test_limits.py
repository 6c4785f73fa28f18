"""What a non-detection reports."""

import numpy as np
import pytest
from matplotlib.collections import PolyCollection

import spider_infer
from spider_infer.analysis.limits import peak_limits
from spider_infer.analysis.live_posterior import live_posterior
from spider_infer.storage.chain_file import read_chain
from tests.model.test_dirty_data import field_run
from tests.support import CASES, case_run


def first_limit(run, folder):
    """Whatever the verdict."""
    spider_infer.fit(run | {"sampler": {"ess": 100}}, folder, plots=False, overwrite=True)
    stored = read_chain(folder / "chain.h5")
    return next(iter(peak_limits(live_posterior(stored.problem, stored.progress)).values()))


def with_lower_edge(edge):
    return field_run("no_signal.csv", {"shear": {"dist": "loguniform", "min": edge, "max": 1.0}})


@pytest.mark.parametrize("zero", ["free", "epoch"])
def test_the_limit_on_the_amplitude_does_not_follow_the_prior(zero):
    system = {"system": {"timing": "47TucW", "zero": zero}}
    fits = [spider_infer.fit(with_lower_edge(edge) | system).summary for edge in (1e-3, 1e-5, 1e-9)]
    assert [(s["converged"], s["verdict"]) for s in fits] == [(True, "not detected")] * 3
    # The prediction scatters by 10% with the prior's stars, which only a fixed zero draws alike.
    for key in ("limit", "share_of_predicted") if zero == "epoch" else ("limit",):
        found = [summary["upper_limits"][0][key] for summary in fits]
        assert max(found) < 1.1 * min(found)


def test_nothing_is_called_measured_or_drawn_and_the_shear_names_its_prior():
    result = spider_infer.fit(with_lower_edge(1e-5))
    assert not any("measured" in one["constraint"] for one in result.summary["parameters"].values())
    for text, name, prior in (
        (str(result), "|shear|", "log-uniform from 1e-05 to 1"),
        (result.latex(), r"\textbar{}shear", "log $U(10^{-5}, 1)$"),
    ):
        (line,) = (line for line in text.splitlines() if name in line)
        assert prior in line
    panel = result.figure("fit").axes[0]
    assert not any(isinstance(drawn, PolyCollection) for drawn in panel.collections)
    assert "ΔL" not in " ".join(axes.get_ylabel() for axes in result.figure("bands").axes)


@pytest.mark.parametrize("peak", [-0.1, 0.0, 0.1])
def test_the_limit_holds_for_the_true_shape_and_for_the_least_visible(tmp_path, peak):
    mjd = np.linspace(*spider_infer.timing("47TucW")["span"], 120)
    delta = np.array(spider_infer.timing("47TucW", mjd=mjd)["delta_P_ms"])
    shape = delta / np.abs(delta).max()
    table = {"bmjd": mjd, "flux": 1 + peak * shape, "flux_err": np.full(120, 0.02)}
    run = field_run(table, band="r", noise="white", harmonics=0)
    limit = first_limit(run, tmp_path)
    assert limit > abs(peak) + 1.645 * 0.02 / np.linalg.norm(shape - shape.mean())
    if not peak:
        design = np.vander(shape, 3) / 0.02
        error_at_peak = np.sqrt(np.linalg.inv(design.T @ design)[:2, :2].sum())
        at_epoch = first_limit(run | {"system": run["system"] | {"zero": "epoch"}}, tmp_path)
        assert at_epoch == pytest.approx(1.96 * error_at_peak, rel=0.02)
        epoch = -spider_infer.timing("47TucW", mjd=mjd[:1])["delta_P_ms"][0]
        epoch += spider_infer.timing("47TucW", mjd=mjd[:1], zero="mean")["delta_P_ms"][0]
        fixed = first_limit(run | {"priors": run["priors"] | {"delta_P_zero": epoch}}, tmp_path)
        assert fixed == pytest.approx(at_epoch, rel=0.01)


@pytest.mark.statistics
def test_the_limits_cover_an_injected_amplitude(tmp_path, how_many):
    """Also of the fits that would detect it, so that no selection flatters the limits."""
    span = np.linspace(*spider_infer.timing("47TucW")["span"], 2000)
    delta = np.array(spider_infer.timing("47TucW", mjd=span)["delta_P_ms"])
    shape, covered, trials = -delta / np.abs(delta).max(), 0, how_many(40, 500)
    for seed in range(trials):
        random = np.random.default_rng(seed)
        rows, peak = np.sort(random.choice(2000, 120, replace=False)), random.uniform(0, 0.08)
        lags = np.abs(span[rows, None] - span[rows])
        drift = random.multivariate_normal(
            np.zeros(120), 1e-4 * np.exp(-lags / 200) + 4e-4 * np.eye(120)
        )
        table = {
            "bmjd": span[rows],
            "flux": 1 + peak * shape[rows] + drift,
            "flux_err": np.full(120, 0.02),
        }
        covered += first_limit(field_run(table, band="r"), tmp_path) > peak
    print(f"covered {covered} of {trials}")
    # 93% of the full number; for fewer, what a true 95% would pass 997 times in 1,000.
    assert covered >= how_many(34, 465)


def test_data_that_rule_the_model_out_do_not_stall():
    run = case_run(CASES / "j-widow")
    run["model"], run["data"][0]["harmonics"] = {"spin": "synchronous", "orbit": "harmonics"}, 6
    run["priors"] = {k: v for k, v in run["priors"].items() if k not in ("T_irr", "K_c")}
    summary = spider_infer.fit(run | {"sampler": {"max_steps": 400}}).summary
    assert (summary["converged"], summary["verdict"]) == (True, "not detected")


@pytest.mark.parametrize("spin", ["keplerian", "synchronous"])
def test_the_conclusions_and_the_table_name_what_the_numbers_rest_on(spin):
    result = spider_infer.fit(field_run("clean.csv", model={"spin": spin}))
    assert f"{spin} spin" in result.summary["conclusions"][-1]
    assert result.summary["spin"]["shear_factor"] ** (
        1 if spin == "keplerian" else -1
    ) == pytest.approx(3.4, abs=0.4)
    for piece in (f"{spin} spin", r"$\ln B =", "Measured combination", "$U(1.1, 2.5)$"):
        assert piece in result.latex()
    options = " ".join(option["measure"] for option in result.summary["advice"])
    assert all(word in options for word in ("photometry", "band", "K_c", "v_sin_i", "m_p"))
    # It was given about as well as a spectrum would give it.
    assert "T_eff" not in options
