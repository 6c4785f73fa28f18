import numpy as np
import pytest

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from tests.readers.test_surveys import ATLAS
from tests.support import LIT_TRUTH, SHARED, make_run, simulated, write_run

MJD = np.sort(np.random.default_rng(1).uniform(51300, 54800, 300))
NOISE = np.random.default_rng(2).standard_normal(300)


def series_of(table, timing="47TucW", **keys):
    entry = {"file": table, "observable": "photometry"} | keys
    problem = prepare(load_run(make_run(entry, system={"timing": timing})))
    return problem.series, problem


def curve(**columns):
    return {"bmjd": MJD, "band": ["r"] * 300} | columns


def test_magnitudes_and_fluxes_give_the_same_series():
    flux = 250 * (1 + 0.01 * NOISE)
    (from_flux,), _ = series_of(curve(flux=flux, flux_err=0.01 * flux))
    in_magnitudes = curve(mag=20 - 2.5 * np.log10(flux), magerr=np.full(300, 0.025 / np.log(10)))
    (from_magnitudes,), _ = series_of(in_magnitudes)
    np.testing.assert_allclose(from_magnitudes.value, from_flux.value)
    np.testing.assert_allclose(from_magnitudes.error, from_flux.error)
    assert from_flux.value.mean() == pytest.approx(1, abs=0.002)


def test_rows_without_errors_need_a_noise_model_that_finds_them():
    table = curve(flux=1 + 0.01 * NOISE)
    with pytest.raises(spider_infer.InputError, match="no error column"):
        series_of(table, noise="white")
    entry = {"file": table, "observable": "photometry", "noise": "jitter"}
    summary = spider_infer.fit(make_run(entry)).summary
    assert summary["data"][0]["noise_parameters"]["jitter"]["median"] == pytest.approx(
        0.01, rel=0.12
    )


@pytest.mark.parametrize("rows", [6, 7])
def test_rows_without_errors_must_outnumber_the_fitted_terms(rows):
    """Else the fit is perfect, and rounding errors would pass for the noise."""
    table = curve(flux=1 + 0.01 * NOISE, band=["g"] * rows + ["r"] * (300 - rows))
    series, problem = series_of(table)
    assert [one.band for one in series] == ["r"]
    assert f"dropped its {rows} rows, too few for 7" in problem.warnings[0]
    with pytest.raises(spider_infer.InputError, match="no band has more rows than terms"):
        series_of(table, bands=["g"])


def test_two_luminosities_without_errors_are_refused():
    entry = {"file": ([52000.0, 52000.1], [1.0, 2.0]), "observable": "luminosity"}
    with pytest.raises(spider_infer.InputError, match="no scatter to stand for them"):
        spider_infer.fit(make_run(entry | {"noise": "jitter"}))


def test_clipping_reports_what_it_removed():
    flux = 1 + 0.01 * NOISE
    flux[[10, 200]] += 0.3
    (series,), problem = series_of(curve(flux=flux, flux_err=np.full(300, 0.01)), clip=5.0)
    assert len(series.mjd) == 298
    assert problem.clipped == {series.label: list(MJD[[10, 200]])}
    assert "clipped 2 of 300 rows" in problem.warnings[0]


def test_bands_get_wavelengths_or_a_request_for_one():
    bands = ["g"] * 150 + ["mine"] * 147 + ["z"] * 3
    table = curve(flux=1 + 0.01 * NOISE, band=bands)
    with pytest.raises(spider_infer.InputError, match="wavelength of band 'mine' is unknown"):
        series_of(table)
    series, problem = series_of(table, wavelength={"mine": 7000.0})
    assert [one.wavelength for one in series] == [4750, 7000]
    assert "dropped its 3 rows" in problem.warnings[0]


def test_difference_fluxes_need_a_reference_and_get_an_offset_for_each_template(tmp_path):
    (tmp_path / "t.par").write_text(
        "PB 0.1000000001\nPBDOT 1.000e-10\nTASC 58500\nSTART 58000\nFINISH 59500\nELONG 10\nELAT 5"
    )
    head, row = ATLAS.splitlines()[:2]
    rest = row.split(maxsplit=4)[4]
    rows = [f"{58010 + 4.321 * n} 0 0 {25 * noise} {rest}" for n, noise in enumerate(NOISE)]
    (tmp_path / "atlas").write_text("\n".join([head, *rows]))
    with pytest.raises(spider_infer.InputError, match="Set reference_flux"):
        series_of(tmp_path / "atlas", tmp_path / "t.par")
    (series,), problem = series_of(tmp_path / "atlas", tmp_path / "t.par", reference_flux=500)
    assert series.error == pytest.approx(0.05, rel=0.02)
    assert series.nuisance(problem.timing.orbit).shape[1] == 1 + 2 + 4


def test_blended_light_dilutes_the_signal():
    def swing(share):
        entry = simulated("photometry", error=1e-9) | {"companion_fraction": share}
        return np.ptp(prepare(load_run(make_run(entry, truth=LIT_TRUTH))).series[0].value)

    assert swing(0.25) == pytest.approx(swing(1.0) / 4)


@pytest.mark.slow
def test_red_noise_alone_is_seldom_detected():
    noise = {"error": 0.02, "red_amplitude": 0.05, "red_timescale": 300.0, "season": 0.6}
    dark = LIT_TRUTH | {"P_ma": 1e15}

    def ln_b(seed, model):
        run = make_run(simulated("photometry", model, **noise), truth=dark, ess=100)
        return spider_infer.fit(run, seed=seed).summary["ln_bayes_factor"]

    assert sum(ln_b(seed, "red") > 5 for seed in range(100)) <= 2
    # The same curves do fool a model that ignores the drifts.
    assert sum(ln_b(seed, "white") > 5 for seed in range(12)) >= 3


def real_run(name, **keys):
    entry = {"file": str(SHARED / "data/lightcurves" / name), "observable": "photometry"} | keys
    timing = {"timing": str(SHARED / "data/par/J2241-5236_PPTA_DR3.par")}
    return make_run(entry, system=timing, priors={"T_eff": 3500, "P_ma": 5}, truth=None, ess=2000)


@pytest.mark.shared
@pytest.mark.parametrize(
    "name",
    [
        "ztf_irsa_r_Gaia16ams.csv",
        "ztf_irsa_g_Gaia16ams.csv",
        "asassn_Gaia16ams.csv",
        "atlas_forced_Gaia16ams.txt",
        "gaia_alerts_Gaia16ams.csv",
        "k2_ktwo211117077-c04_llc.fits",
    ],
)
def test_an_unrelated_star_shows_no_signal(name):
    summary = spider_infer.fit(real_run(name)).summary
    assert summary["converged"]
    assert summary["ln_bayes_factor"] < 5
    assert summary["verdict"] == "not detected" or "ztf" not in name


@pytest.mark.shared
@pytest.mark.parametrize("shear", [0.01, 0.02])
def test_a_signal_injected_into_the_ztf_curve_is_recovered(tmp_path, shear):
    truth = {"m_p": 1.4, "m_c": 0.014, "R_c": 0.11, "shear": shear}
    run = real_run("ztf_irsa_r_Gaia16ams.csv", simulate={"inject": True}) | {"truth": truth}
    made = spider_infer.simulate(write_run(tmp_path / "inject.toml", run), tmp_path / "made")
    summary = spider_infer.fit(made, plots=False).summary
    assert summary["verdict"] == "detected"
    found = summary["measured_combinations"][0]
    true = np.prod([summary["truth"][name] ** power for name, power in found["exponents"].items()])
    assert abs(found["value"] - true) < 3 * found["error"] < 0.5 * true


@pytest.mark.parametrize(
    ("other", "snr"), [("luminosity", 1000), ("luminosity", 150_000), ("magnetic_field", 700)]
)
def test_a_second_observable_ties_the_temperature_to_the_masses(other, snr):
    """The ridge is curved in T_eff, and has a long thin tip at face-on orbits."""
    run = make_run(
        simulated("photometry", "white", snr=snr),
        simulated(other, snr=snr),
        system={"timing": "47TucJ"},
        truth={"m_p": 1.5, "m_c": 0.03, "R_c": 0.11, "shear": 2e-4, "T_eff": 4000},
        ess=10_000,
        sampler={"max_steps": 1000},
    )
    summary = spider_infer.fit(run).summary
    assert summary["converged"]
    assert summary["parameters"]["T_eff"]["q05"] < 4000 < summary["parameters"]["T_eff"]["q95"]
