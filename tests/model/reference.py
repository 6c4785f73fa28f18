"""A second, slow implementation of the posterior. It takes only ΔP(t) from the package."""

import numpy as np
from astropy import constants as c
from scipy.stats import norm

import spider_infer
from tests.support import LEVELS

G, M_SUN, R_SUN, L_SUN = (x.cgs.value for x in (c.G, c.M_sun, c.R_sun, c.L_sun))
P_MA = 2.7 * 365.25 * 86400
LN_RADII = np.log(1 / 0.02)


def amplitudes(m_c, a, radius, eta):
    m, r = m_c * M_SUN, radius * R_SUN
    momentum = -G * m**2 * (a * R_SUN) ** 2 / (6 * np.pi * r**3)
    scale = np.pi / P_MA / L_SUN
    return scale * (1 - eta) * np.sqrt(G * m / r**3) * momentum, scale * 15 * momentum**2 / (
        m * r**2
    )


def posterior(mjd, value, error, *, eta_range=None, weight=None, draws=1_000_000):
    """Importance sampling under the default priors, with η fixed at 0.66 or uniform."""
    timing = spider_infer.timing("47TucW", mjd=mjd)
    period, delta = timing["P0_s"], np.array(timing["delta_P_ms"]) / 1e3
    x = 2 * delta / (3 * period)
    u = delta * (1 + x + x**2 / 3)
    basis, triangle = np.linalg.qr(np.stack([u**2, u], axis=1) / error[:, None])
    target = basis.T @ (value / error)

    rng = np.random.default_rng(7)
    m_p, sin_i = rng.uniform(1.1, 2.5, draws), np.sqrt(1 - rng.random(draws) ** 2)
    m_c = np.full(draws, 0.1)
    for _ in range(40):
        m_c = np.minimum(np.cbrt(timing["mass_function"] * (m_p + m_c) ** 2) / sin_i, 2)
    a = np.cbrt(G * M_SUN * (m_p + m_c) * period**2 / (4 * np.pi**2)) / R_SUN
    q = np.cbrt(m_c / m_p)
    lobe = 0.49 * a * q**2 / (0.6 * q**2 + np.log1p(q))

    def allowed(radius):
        stars = {"m_p": m_p, "m_c": m_c, "a": a, "R_c": radius, "fill": radius / lobe}
        inside = (m_c <= 1) & (radius <= lobe) & (radius >= 0.02)
        return stars, inside * (weight(stars) if weight else 1.0)

    radius = 0.02 * np.exp(LN_RADII * rng.random(draws))
    prior_mass = allowed(radius)[1].mean()
    linear_error = 1 / np.linalg.norm(triangle[:, 1])
    step = 1.5 * rng.standard_normal(draws)
    if eta_range:
        # The light curve is linear in η, so draw that from around its best value.
        per_shear, quadratic = amplitudes(m_c, a, radius, 0.0)
        best = (target[:, None] - triangle[:, :1] * quadratic).T @ triangle[:, 1] * linear_error**2
        eta = 1 - (best + step * linear_error) / per_shear
        ratio = linear_error / np.abs(per_shear) / norm.pdf(step, scale=1.5) / np.ptp(eta_range)
        ratio *= (eta > eta_range[0]) & (eta < eta_range[1])
    else:
        eta, ratio = 0.66, 1.0
        if np.linalg.norm(target) > 20:
            # Likewise the radius, which sets the amplitude.
            quadratic, unit = 0.0, amplitudes(m_c, a, 1.0, eta)[0]
            for _ in range(5):
                left = target[:, None] - triangle[:, :1] * quadratic
                best = left.T @ triangle[:, 1] * linear_error**2
                radius = np.abs(unit / best) ** (1 / 4.5)
                quadratic = amplitudes(m_c, a, radius, eta)[1]
            width = linear_error / np.abs(best) / 4.5
            radius = radius * np.exp(step * width)
            ratio = width / norm.pdf(step, scale=1.5) / LN_RADII
    stars, density = allowed(radius)
    misfit = target[:, None] - triangle @ np.array(amplitudes(m_c, a, radius, eta)[::-1])
    weights = density * ratio * np.exp(-0.5 * (misfit**2).sum(axis=0))
    assert weights.sum() ** 2 / (weights @ weights) > 3000, "the reference itself is too noisy"

    def statistics(samples):
        found = np.quantile(samples, list(LEVELS.values()), weights=weights, method="inverted_cdf")
        sd = np.sqrt(np.cov(samples, aweights=weights))
        return dict(zip(LEVELS, found, strict=True)) | {"sd": sd}

    stars |= {"eta": eta} if eta_range else {}
    ln_bayes_factor = np.log(weights.mean() / prior_mass) + target @ target / 2
    return {name: statistics(samples) for name, samples in stars.items()}, ln_bayes_factor
