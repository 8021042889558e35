"""On a Dask cluster, the draws of a robust plan are fitted and solved across the workers.

The search runs on one worker and asks the others for the costs and gradients of their blocks of draws. A worker keeps
its solvers between requests. One that lacks them, being new or standing in for one that died, says so and is sent them.
"""

import pickle
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from malaria_regions.solving.provenance import CODE
from malaria_regions.study.cases import Case
from meshes.errors import InputError
from meshes.mesh import Floats
from spatial.compiled.threads import available_threads, using_threads
from spatial.control.sample_average import LocalSample, pairwise_sum, sample_solver
from spatial.problem import Problem
from spatial.solver import Costs, Gradient

_URGENT = 10  # Dask's priority. The search waits for these tasks, and nothing waits for a study's other runs.
_held: dict[tuple[str, int], dict[str, Any]] = {}  # on a worker, by search and block


@contextmanager
def fitted_draws(draws: Sequence[Case]) -> Iterator[list[Problem]]:
    """Each draw's problem. On a cluster's worker, objectives that are made in this block use the whole cluster."""
    if not _on_a_cluster():
        yield [case.set_up().problem for case in draws]
        return
    with sys.modules["distributed"].worker_client() as client:
        search, mesh = uuid.uuid4().hex, draws[0].inputs.mesh
        futures = [_submit(client, None, _fit, cloudpickle.dumps(case)) for case in draws]
        problems = [replace(pickle.loads(each.result()), mesh=mesh) for each in futures]
        token = sample_solver.set(partial(_SpreadSample, client, search))
        try:
            yield problems
        finally:
            sample_solver.reset(token)
            with suppress(OSError):
                client.run(_forget, search, on_error="ignore")


def _on_a_cluster() -> bool:
    try:
        return bool(sys.modules["distributed"].get_worker())
    except (KeyError, ValueError):
        return False


class _SpreadSample:
    """A `Sample` whose blocks of problems are with the workers."""

    def __init__(
        self, client: Any, search: str, problems: Sequence[Problem], reference: Problem, room: float
    ) -> None:
        self._client, self._search, self._name, self._plans = client, search, uuid.uuid4().hex, 0
        length = 1 << max(len(problems) // max(len(client.nthreads()), 1), 1).bit_length() - 1
        blocks = [problems[first : first + length] for first in range(0, len(problems), length)]
        self._blocks = [(block, reference, room * len(block) / len(problems)) for block in blocks]

    def costs(self, share: Floats, levels: Floats, keep: bool) -> list[Costs]:
        """The blocks are dealt out afresh, so a worker that was busy or dead gets its share again."""
        workers = sorted(self._client.nthreads()) or [None]
        self._homes = [workers[number % len(workers)] for number in range(len(self._blocks))]
        self._plan, self._plans = (share, levels, keep), self._plans + 1
        return [costs for block in self._ask(self._plan, None) for costs in block]

    def gradient(self, spend_weight: float) -> Gradient:
        return pairwise_sum(self._ask(None, spend_weight))

    def _ask(self, plan: tuple[Any, ...] | None, spend_weight: float | None) -> list[Any]:
        def submit(number: int, plan: Any, parcel: bytes | None) -> Any:
            request = ((self._search, number), self._name, self._plans, plan, spend_weight, parcel)
            return _submit(self._client, self._homes[number], _answer, *request)

        numbers = range(len(self._blocks))
        answers = self._client.gather([submit(number, plan, None) for number in numbers])
        lacking = [number for number in numbers if answers[number][1] is None]
        again = [submit(number, self._plan, cloudpickle.dumps(self._blocks[number])) for number in lacking]
        for number, answer in zip(lacking, self._client.gather(again), strict=True):
            answers[number] = answer
        self._homes = [home for home, _ in answers]
        return [answer for _, answer in answers]


def _submit(client: Any, worker: str | None, function: Callable[..., Any], *arguments: Any) -> Any:
    """Submit a task to this worker if it is alive, and otherwise to any."""
    place = {"workers": [worker], "allow_other_workers": True} if worker else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        task = partial(_working, CODE, available_threads(), function)
        return client.submit(task, *arguments, key=f"draws-{uuid.uuid4().hex}", priority=_URGENT, **place)


def _working(code: str, threads: int, function: Callable[..., Any], *arguments: Any) -> Any:
    if code != CODE:
        raise InputError(f"a worker has malaria-regions {CODE}, not {code}; install the same on all")
    with using_threads(threads), threadpool_limits(1, "blas"):
        return function(*arguments)


def _fit(case: bytes) -> bytes:
    return bytes(cloudpickle.dumps(pickle.loads(case).set_up().problem))


def _answer(
    block: tuple[str, int],
    name: str,
    number: int,
    plan: Any,
    spend_weight: float | None,
    parcel: bytes | None,
) -> tuple[str, Any]:
    """This worker's address, with the costs of plan `number` or else its gradient; None if it needs the parcel."""
    address = sys.modules["distributed"].get_worker().address
    if parcel:
        _held.pop(block, None)
        _held[block] = {"name": name, "sample": LocalSample(*pickle.loads(parcel))}
    held = _held.get(block, {})
    if held.get("name") != name or (plan is None and held.get("plan") != number):
        return address, None
    if plan is not None:
        share, levels, keep = plan
        costs = held["sample"].costs(share.copy(), levels.copy(), keep)  # What Dask sends may be read-only.
        held["plan"] = number
    return address, costs if spend_weight is None else held["sample"].gradient(spend_weight)


def _forget(search: str) -> None:
    for block in [block for block in _held if block[0] == search]:
        del _held[block]
