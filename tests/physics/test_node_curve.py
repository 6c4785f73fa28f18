from itertools import product

import numpy as np
import pytest
from scipy.linalg import null_space

import spider_infer
from spider_infer.readers.timing.par import read_timing
from tests.support import SHARED
from tests.timing_support import EPOCH, PERIOD, STEADY, delay, observed_nodes, true_delta_period


def orbit_through(mjd, offset, error):
    table = {"mjd": mjd, "offset": offset, "error": np.broadcast_to(error, len(mjd))}
    return read_timing(STEADY, node_times=table).orbit


def matern(first, second, timescale):
    lag = np.sqrt(5) * np.abs(first[:, None] - second) / timescale
    return (1 + lag + lag**2 / 3) * np.exp(-lag)


def test_it_agrees_with_a_dense_gaussian_process_summed_by_brute_force():
    random = np.random.default_rng(1)
    mjd = np.sort(random.uniform(58000, 60500, 24))
    offset = delay(mjd, 1500) + random.normal(0, 0.5, 24)
    at, length = np.linspace(mjd[0] + 20, mjd[-1] - 20, 9), np.ptp(mjd)
    points = np.concatenate([mjd, at - 1, at + 1, mjd[[0, -1]]])
    slope = np.hstack([-np.eye(9) / 2, np.eye(9) / 2, np.tile([1, -1], (9, 1)) / length])
    # The line has a flat prior, so only combinations that a line leaves at zero are used.
    line = np.column_stack([np.ones(24), mjd - mjd[0]])
    blind = null_space(line.T).T
    seen_offset = blind @ offset
    scatter = np.std(offset - np.polyval(np.polyfit(mjd, offset, 1), mjd))
    cells = (np.arange(24) + 0.5) / 24
    ln_p, means, squares = [], [], []
    for timescale in length / 12 * 120**cells:
        shape = matern(points, points, timescale)
        own, cross = blind @ shape[:24, :24] @ blind.T, slope @ shape[24:, :24] @ blind.T
        wanted = slope @ shape[24:, 24:] @ slope.T
        largest = 30 * scatter * max(1, timescale / length) ** 2
        jitters = 0.003 * (1000 * scatter) ** cells
        for amplitude, jitter in product(np.exp(np.arange(0, np.log(largest), 0.3)), jitters):
            seen = own + (0.3**2 + jitter**2) / amplitude**2 * np.eye(22)
            solved = np.linalg.solve(seen, np.column_stack([seen_offset, cross.T]))
            ln_volume = np.linalg.slogdet(amplitude**2 * seen)[1]
            ln_p.append(-(seen_offset @ solved[:, 0] / amplitude**2 + ln_volume) / 2)
            means.append(cross @ solved[:, 0])
            variance = amplitude**2 * np.diag(wanted - cross @ solved[:, 1:])
            squares.append(variance + means[-1] ** 2)
    weights = np.exp(ln_p - np.max(ln_p))
    mean, square = (np.average(v, axis=0, weights=weights) for v in (means, squares))
    error = np.sqrt(square - mean**2) * PERIOD / 86400

    orbit = orbit_through(mjd, offset, 0.3)
    assert np.abs((orbit.delta_period(at) - mean * PERIOD / 86400) / error).max() < 0.03
    assert orbit.delta_period_error(at) == pytest.approx(error, rel=0.03)


def test_the_error_covers_curves_drawn_from_the_process(thorough):
    random, pulls = np.random.default_rng(2), []
    for _ in range(200 if thorough else 8):
        mjd = np.sort(random.uniform(58000, 60500, 40))
        at = np.linspace(mjd[0], mjd[-1], 12)[1:-1]
        points = np.concatenate([mjd, at - 1, at + 1])
        shape = matern(points, points, np.exp(random.uniform(np.log(300), np.log(2000))))
        true = 5 * random.multivariate_normal(np.zeros(60), shape, method="eigh")
        slope = (true[50:] - true[40:50]) / 2 - (true[39] - true[0]) / np.ptp(mjd)
        # The stated errors leave out a jitter.
        orbit = orbit_through(mjd, true[:40] + random.normal(0, 0.4, 40), 0.3)
        errors = np.linalg.norm(orbit.error_modes(at), axis=1)
        pulls += list((orbit.delta_period(at) - slope * PERIOD / 86400) / errors)
    assert np.sqrt(np.mean(np.square(pulls))) == pytest.approx(1, abs=0.08 if thorough else 0.3)


def test_a_thousand_times_follow_twenty_cycles():
    _, mjd = observed_nodes(1000, days=125)
    timing = read_timing(STEADY, node_times={"mjd": mjd})
    assert not timing.warnings
    orbit, at = timing.orbit, np.linspace(*timing.span, 500)
    miss = orbit.delta_period(at) - true_delta_period(at, orbit.span, 125)
    errors = orbit.delta_period_error(at)
    assert 0.5 < np.sqrt(np.mean((miss / errors) ** 2)) < 1.5
    assert np.sum(orbit.error_modes(at) ** 2) > 0.94 * np.sum(errors**2)
    assert orbit.magnetic_period == pytest.approx(125 / 365.25, rel=0.01)


def test_detail_past_the_knots_is_warned_of():
    _, mjd = observed_nodes(1000, days=55)
    assert "finer detail than the curve" in read_timing(STEADY, node_times=mjd).warnings[0]


def test_the_phase_period_and_magnetic_period_follow_the_nodes():
    cycle, mjd = observed_nodes(60, error=0.1)
    # The file's period is off, by half an orbit over the span.
    orbit = read_timing(STEADY.replace("0.200000", "0.200008"), node_times={"mjd": mjd}).orbit
    assert orbit.span == (mjd[0], mjd[-1])
    assert np.abs(orbit.node_phase(mjd) - cycle).max() * PERIOD < 0.4
    assert np.abs(orbit.node_phase(mjd, steady=True) - cycle).max() * PERIOD < 15
    assert orbit.period == pytest.approx(np.ptp(mjd) * 86400 / np.ptp(cycle), abs=3e-5)
    assert orbit.magnetic_period_error < 0.2
    assert abs(orbit.magnetic_period - 900 / 365.25) < 3 * orbit.magnetic_period_error
    grid = orbit.grid()
    assert np.trapezoid(orbit.period_derivative(grid), grid * 86400) == pytest.approx(
        np.diff(orbit.delta_period(grid[[0, -1]]))[0], rel=1e-4
    )


def test_noise_alone_is_called_no_change(caplog):
    random = np.random.default_rng(3)
    table = {"mjd": np.linspace(EPOCH, EPOCH + 2000, 30), "offset": random.normal(0, 1, 30)}
    assert spider_infer.timing(STEADY, node_times=table)["P_ma_yr"] is None
    assert "no change of period above its error" in caplog.text


@pytest.mark.shared
def test_the_node_offsets_of_j2241_give_its_published_solution():
    par, mjd = SHARED / "timing/J2241-5236.par", np.linspace(55310, 58160, 200)
    orbit = read_timing(par, node_times=SHARED / "timing/J2241-5236_nodes.txt").orbit
    found, published = orbit.delta_period(mjd), read_timing(par).orbit.delta_period(mjd)
    miss, errors = found - published, orbit.delta_period_error(mjd)
    assert np.corrcoef(found, published)[0, 1] == pytest.approx(0.98, abs=0.005)
    assert np.sqrt(np.mean(((miss - miss.mean()) / errors) ** 2)) == pytest.approx(0.84, abs=0.1)
    assert np.median(errors) == pytest.approx(7e-6, abs=0.5e-6)
    assert orbit.error_modes(mjd).shape[1] <= 40


@pytest.mark.shared
def test_the_eclipse_times_of_dd_crb():
    found = spider_infer.timing(
        "PB 0.1617704444\nT0 54531.447072",
        node_times=SHARED / "timing/DD_CrB_minima.csv",
        mjd=[55471, 56945, 57682, 59157],
    )
    miss = np.subtract(found["delta_P_ms"], [1.38, -0.40, -1.37, 0.29])
    assert np.abs(miss - miss.mean()).max() < 0.2
    assert found["delta_P_error_ms"] == pytest.approx([0.4] * 4, abs=0.15)
