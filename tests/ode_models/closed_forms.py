"""Formulas derived by hand for each model, which know nothing of the engine.

Each function gives R0, a few thresholds, and one telling state of every equilibrium.
"""

from math import sqrt
from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq, minimize_scalar


def roots_of(function, grid):
    signs = np.sign(function(grid))
    return [
        brentq(function, grid[i], grid[i + 1], rtol=1e-13) for i in np.flatnonzero(signs[1:] * signs[:-1] < 0)
    ]


def towards_both_ends(high):
    half = np.geomspace(1e-12, 0.5, 4000)
    return high * np.concatenate([half, 1 - half[-2::-1]])


def ross_macdonald(p):
    square = p.m * p.a**2 * p.b * p.c / (p.r * p.g)
    endemic = [(square - 1) / (square + p.a * p.c / p.g)] if square > 1 else []
    return sqrt(square), {"m_critical": p.m / square}, "x", [0, *endemic]


def saturated_treatment(p):
    death = p.d_v + (1 - p.a) * p.r
    r0 = sqrt(p.beta1 * p.beta2 * p.K * p.mu / (death * (p.alpha + p.mu + p.mu1) * p.Lambda))

    def parts(i):
        n, cure = (p.Lambda - p.mu1 * i) / p.mu, p.alpha * i / (1 + p.alpha1 * i)
        return n, cure, n - i - cure / (p.mu + p.gamma)

    def beta1(i):
        n, cure, s = parts(i)
        return ((p.mu + p.mu1) * i + cure) * n * (p.beta2 * i + death * n) / (s * p.K * p.beta2 * i)

    grid = towards_both_ends(brentq(lambda i: parts(i)[2], 0, p.Lambda / p.mu1, rtol=1e-15))
    lowest = int(np.clip(beta1(grid).argmin(), 1, len(grid) - 2))
    fold = minimize_scalar(beta1, bounds=grid[[lowest - 1, lowest + 1]], options={"xatol": 1e-9}).fun
    thresholds = {"beta1_at_R0_1": p.beta1 / r0**2, "beta1_fold": fold, "R0_fold": r0 * sqrt(fold / p.beta1)}
    return r0, thresholds, "I", [0, 0, *roots_of(lambda i: beta1(i) - p.beta1, grid)]


def sterile_insect(p):
    net, growth = p.psi_h - p.mu_1h, p.psi_v - p.mu_1v
    people, wild = (net + sqrt(net**2 + 4 * p.mu_2h * p.Lambda_h)) / (2 * p.mu_2h), growth / p.mu_2v
    q = p.sigma_v * p.sigma_h / (p.sigma_v * wild + p.sigma_h * people)
    f_h, f_v = p.mu_1h + p.mu_2h * people, p.psi_v
    square = q * people * p.beta_hv * p.xi_v / ((p.xi_v + f_v) * f_v)
    square *= q * wild * p.xi_h / ((p.xi_h + f_h) * (p.gamma_h + p.delta_h + f_h))
    square *= p.beta_vh + p.beta_vh_r * p.gamma_h / (p.rho_h + f_h)
    c3, c2, c1 = sterile_cubic(p)
    n_bar = (c2 + sqrt(c2**2 + 3 * c3 * c1)) / (3 * c3)
    return sqrt(square), {"N_bar": n_bar, "b0": (c3 * n_bar**2 + c1) * n_bar / (2 * p.psi_v)}, None, None


def sterile_cubic(p):
    growth = p.psi_v - p.mu_1v
    return p.mu_2v * p.mu_2g, p.mu_2g * growth - p.mu_2v * p.mu_1g, growth * p.mu_1g


def wild_under_release(p, rate):
    c3, c2, c1 = sterile_cubic(p)
    totals = sorted(n.real for n in np.roots([c3, -c2, -c1, p.psi_v * rate]) if not n.imag and n.real > 0)
    return [0, *((p.mu_1v + p.mu_2v * n) * n / p.psi_v for n in totals)]


def two_age(p):
    y, m = p.g / (p.g + p.eta_h), (p.eta_v - p.mu_v - p.eta_h + p.mu_h) / p.alpha_v
    x2 = p.f_x * (1 - y) / (p.g + p.r_x + p.delta_x + p.eta_h)
    x1 = ((1 - p.f_x) * (1 - y) + (1 - p.phi) * p.r_x * x2) / (p.g + p.nu_x + p.eta_h)
    y2 = (p.f_y * y + p.g * x2) / (p.r_y + p.delta_y + p.eta_h)
    y1 = ((1 - p.f_y) * y + (1 - p.phi) * p.r_y * y2 + p.g * x1) / (p.nu_y + p.eta_h)
    return sqrt(p.a**2 * p.b * p.c * m * (x1 + x2 + y1 + y2) / p.eta_v), {}, None, None


def larvivorous_fish(p):
    free, fished = (p.g * p.m / p.d2 - p.d1 - p.m) / p.alpha, p.d3 / (p.k * p.gamma)
    k1, k2 = p.d4 + p.d5 + p.tau, p.rho * p.tau / (p.d4 + p.l1)
    kappa = (1 + k2) * p.d4 / p.d5
    theta = kappa * p.c * p.beta / p.d2

    def r0_with(larvae):
        return p.beta * sqrt(p.b * p.c * p.d4 * p.m * larvae / p.d2 * (1 + k2) / (k1 * p.Lambda * p.d2))

    infected = [0]
    for larvae in [free, fished] if free > fished else [free]:
        square = r0_with(larvae) ** 2
        shares = np.roots([1 - theta, theta - 2 + square * (1 + kappa), 1 - square])
        infected += [0, *(z.real * p.Lambda / p.d5 for z in shares if not z.imag and 0 < z < 1 / (1 + kappa))]
    r0 = r0_with(min(free, fished))
    backward = kappa + theta / r0 < 1

    def above_fold(r):
        return r - (sqrt(kappa * (1 - theta * r / r0)) + sqrt(kappa + theta * r / r0)) / (1 + kappa)

    fold = brentq(above_fold, 0, 1, xtol=1e-14) if backward else None
    thresholds = {
        "g_mosquito": (p.d1 + p.m) * p.d2 / p.m,
        "g_fish": (p.alpha * fished + p.d1 + p.m) * p.d2 / p.m,
        "fish_persist": free > fished,
        "beta_at_R0_1": p.beta / r0,
        "backward_bifurcation": backward,
        "R0_fold": fold,
        "beta_fold": fold and p.beta * fold / r0,
    }
    return r0, thresholds, "I_h", infected


def seir_sei(p):
    leaving, carried = p.alpha_h + p.mu_h + p.delta, p.alpha_h / (p.rho + p.mu_h)
    square = (
        p.b**2 * p.beta_h * p.gamma_h * p.gamma_v * p.Lambda_v * p.mu_h * (p.beta_v + p.beta_vh * carried)
    )
    square /= p.Lambda_h * p.mu_v**2 * (p.gamma_v + p.mu_v) * (p.gamma_h + p.mu_h) * leaving
    others = 1 + carried + leaving / p.gamma_h

    def surplus(i):
        n = (p.Lambda_h - p.delta * i) / p.mu_h
        force = p.b * (p.beta_v + p.beta_vh * carried) * i / n
        i_v = p.gamma_v / p.mu_v * p.Lambda_v * force / (force + p.mu_v) / (p.gamma_v + p.mu_v)
        return p.b * p.beta_h * i_v * (n - others * i) / n / i - (p.gamma_h + p.mu_h) * leaving / p.gamma_h

    endemic = roots_of(surplus, towards_both_ends(p.Lambda_h / (p.delta + p.mu_h * others)))
    return sqrt(square), {"b_at_R0_1": p.b / sqrt(square)}, "I_h", [0, *endemic]


def random_values(model, seed):
    """Every parameter within a factor of three, and the one that drives transmission over a wider range."""
    random = np.random.default_rng(seed)
    values = {name: value * 3 ** random.uniform(-1, 1) for name, value in model.parameters.items()}
    wide = {
        "ross_macdonald": {"m": (0.01, 10)},
        "saturated_treatment": {"beta1": (0.01, 1000), "a": (0.05, 1)},
        "sterile_insect": {"psi_v": (0.11, 0.5), "b": (1, 300)},
        "two_age": {"mu_v": (0.002, 0.025), "a": (0.01, 0.5), "f_x": (0.1, 1), "phi": (0.1, 1)},
        "larvivorous_fish": {"g": (6, 200), "beta": (0.05, 3), "tau": (0.03, 2), "d5": (3e-5, 1e-3)},
        "seir_sei": {"b": (0.02, 0.5)},
    }[model.name]
    values |= {name: np.exp(random.uniform(*np.log(ends))) for name, ends in wide.items()}
    return SimpleNamespace(**{name: float(value) for name, value in values.items()})
