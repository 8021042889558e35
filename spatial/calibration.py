"""Fit the transmission kappa(x) to a map of prevalence."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from meshes.mesh import Floats
from spatial.problem import YEAR, Problem
from spatial.steady import Mosquitoes, yearly_seasons

_TINY = 1e-200


def highest_fit(problem: Problem) -> float:
    """Prevalence above this would take endless transmission, and is fitted as this."""
    return 0.98 * problem.response.highest_prevalence


def calibrate(problem: Problem, observed: Floats) -> tuple[Problem, Floats]:
    """The problem with kappa fitted, starting from its own steady state or yearly cycle, and its mean prevalence."""
    target = np.minimum(observed, highest_fit(problem))
    source, density = _fit_source(problem, target)
    prevalence = problem.response.steady_prevalence(density / problem.population)
    transmission = _ratio(source, problem.kernel.apply(problem.population * prevalence))
    problem = replace(
        problem, transmission=transmission, start_prevalence=prevalence, start_mosquitoes=density
    )
    return _fit_cycle(problem) if problem.season and prevalence.any() else (problem, prevalence)


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(len(above)), where=below > _TINY)


def _fit_source(problem: Problem, target: Floats) -> tuple[Floats, Floats]:
    """A source of mosquitoes f >= 0 whose steady density S f gives the target prevalence, and that density.

    Inverting S gives negative sources beside towns, whose mosquitoes leak into nearly empty land. Richardson and
    Lucy's multiplicative updates keep f >= 0. Their weights discount land that is swamped with mosquitoes, where more
    of them infect few more people.
    """
    mosquitoes, response, population = (
        Mosquitoes(problem, problem.schedule.step),
        problem.response,
        problem.population,
    )
    wanted = population * response.steady_mosquitoes(target)
    source = problem.mortality * wanted
    density, total = mosquitoes.steady(source), problem.people @ target
    if total == 0:
        return source, density
    for _ in range(30):
        prevalence = response.steady_prevalence(density / population)
        if problem.people @ np.abs(prevalence - target) < 1e-4 * total:
            break
        weights = np.minimum(_ratio(population * prevalence, density), 1e6)
        source = source * _ratio(
            mosquitoes.steady_transposed(weights * _ratio(wanted, density)),
            mosquitoes.steady_transposed(weights),
        )
        density = mosquitoes.steady(source)

    def surplus(log_factor: float) -> float:
        return float(
            problem.people @ response.steady_prevalence(np.exp(log_factor) * density / population) - total
        )

    factor = np.exp(brentq(surplus, -30, 30))
    return factor * source, factor * density


def _fit_cycle(problem: Problem) -> tuple[Problem, Floats]:
    """Adjust a steady fit until the yearly cycle has the same mean prevalence.

    Each pass takes the infected people through the year as given, with the right mean, and follows the mosquitoes
    they cause and the infections those cause. With that feedback cut, a pass settles at once even where the
    infection barely persists and a free run would take decades.
    """
    assert problem.season
    seasons, response, population = yearly_seasons(problem), problem.response, problem.population
    step, target = YEAR / len(seasons), problem.start_prevalence
    mosquitoes, transmission = Mosquitoes(problem, step), problem.transmission / problem.season.mean
    course = np.tile(target.astype(np.float32), (len(seasons), 1))
    start, density = target, problem.start_mosquitoes

    def advance(prevalence: Floats, density: Floats) -> tuple[Floats, Floats]:
        force = response.force(density / population)
        rate = force + response.recovery
        kept = np.exp(-rate * step / 2)
        return kept * prevalence + (1 - kept) * force / rate, kept

    for _ in range(60):
        prevalence, memory, mean_memory = start, np.ones(len(start)), np.zeros(len(start))
        for index, factor in enumerate(seasons):
            source = factor * transmission * problem.kernel.apply(population * course[index])
            course[index], kept = advance(prevalence, density)
            mean_memory += memory * kept / len(seasons)
            density = mosquitoes.step(density, source)
            prevalence, kept_too = advance(course[index], density)
            memory *= kept * kept_too
        # Prevalence is linear in its start, so the start that makes it periodic is known.
        shift = (prevalence - start) / (1 - memory)
        mean = np.clip(course.mean(axis=0, dtype=float) + shift * mean_memory, 0, highest_fit(problem))
        start = np.clip(start + shift, 0, 1)
        correction = np.clip(
            _ratio(
                response.steady_mosquitoes(np.minimum(target, highest_fit(problem))),
                response.steady_mosquitoes(mean),
            ),
            0.5,
            2,
        )
        if problem.people @ (np.abs(shift) + np.abs(mean - target)) < 2e-4 * (problem.people @ target):
            break
        transmission = transmission * correction
        course *= _ratio(target, course.mean(axis=0, dtype=float)).astype(np.float32)
    return replace(problem, transmission=transmission, start_prevalence=start, start_mosquitoes=density), mean
