"""Plans of whole districts, with one level per control, district and period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy import sparse

from levelset.region import Region
from levelset.task import Plan, Task
from meshes.districts import Districts
from meshes.mesh import Flags, Floats, Geometry
from meshes.overlay import interpolation
from spatial.efforts import to_levels
from spatial.objective import Objective, Observer, Point, mean_problem
from spatial.problem import Problem
from spatial.solver import Gradient


class DistrictChoice:
    """Which districts the limits require and allow, and what a choice of them costs in area and perimeter."""

    def __init__(self, task: Task) -> None:
        assert task.districts
        self.districts, problem = task.districts, mean_problem(task.problems)
        self._mesh, self._prices, self._polygons = (
            problem.mesh,
            problem.prices,
            np.array(task.districts.polygons),
        )
        self.areas = self.districts.area.sum(axis=1)
        self.area_costs = self.districts.area @ problem.prices.area
        self.required = self._touching(task.limits.include.polygon)
        self.allowed = ~self._touching(task.limits.exclude.polygon)
        if task.fixed:
            covered = shapely.area(shapely.intersection(self._polygons, task.shape.polygon)) > self.areas / 2
            self.required, self.allowed = self.required | covered, self.allowed & covered

    def region(self, chosen: Floats | Flags) -> Region:
        if not chosen.any():
            return Region.nowhere(self._mesh)
        hair = 1e-6 * self._mesh.spacing  # It closes the cracks that rounding leaves between neighbours.
        grown = shapely.buffer(self._polygons[chosen > 0], hair, join_style="mitre")
        return Region.of(self._mesh, shapely.union_all(grown).buffer(-hair, join_style="mitre"))

    def border_costs(self) -> sparse.csr_array:
        """The cost of the border between each two districts."""
        mesh, tree = self._mesh, shapely.STRtree(self._polygons)
        rings, part = shapely.get_parts(shapely.orient_polygons(self._polygons), return_index=True)
        rings, ring_part = shapely.get_rings(rings, return_index=True)
        points, ring = shapely.get_coordinates(shapely.segmentize(rings, mesh.spacing / 2), return_index=True)
        same = ring[:-1] == ring[1:]
        along, middles, owner = (
            np.diff(points, axis=0)[same],
            ((points[1:] + points[:-1]) / 2)[same],
            part[ring_part[ring[1:][same]]],
        )
        lengths = np.hypot(*along.T)
        beyond = (
            middles + 1e-5 * mesh.spacing * along[:, ::-1] * [1, -1] / np.maximum(lengths, 1e-300)[:, None]
        )
        neighbour, segment = shapely.STRtree(shapely.points(beyond)).query(tree.geometries, "contains")
        costs = (
            lengths[segment] * (interpolation(mesh, middles[segment]) @ self._prices.perimeter)
            if len(segment)
            else np.empty(0)
        )
        matrix = sparse.csr_array(
            (costs * (owner[segment] != neighbour), (owner[segment], neighbour)), (len(self.areas),) * 2
        )
        return sparse.csr_array((matrix + matrix.T) / 2)

    def _touching(self, limit: Geometry) -> Flags:
        """The districts that hold part of a limit, other than a sliver between two drawings of one border."""
        touching, parts = np.zeros(len(self.areas), bool), shapely.get_parts(limit)
        part, district = shapely.STRtree(self._polygons).query(parts, "intersects")
        common = shapely.intersection(parts[part], self._polygons[district])
        smaller = np.minimum(shapely.area(parts[part]), self.areas[district])
        depth = np.minimum(self._mesh.spacing / 4, np.sqrt(self.areas) / 10)
        deep = shapely.intersects(common, shapely.buffer(self._polygons, -depth)[district])
        touching[district[deep | (shapely.area(common) > smaller / 5)]] = True
        return touching


def without_running_costs(problem: Problem) -> Problem:
    """A node on a border runs its districts' mean level, which would misprice them; they are priced by district."""
    return replace(problem, prices=replace(problem.prices, running=(0.0, 0.0, 0.0)))


def running_costs(problem: Problem, levels: Floats) -> Floats:
    """Per person, for each control, period and district."""
    maxima, running = np.reshape(problem.maxima, (3, 1, 1)), np.reshape(problem.prices.running, (3, 1, 1))
    return problem.schedule.period * running * levels / np.maximum(maxima - levels, 1e-100)


def on_nodes(districts: Districts, chosen: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The share of each node's people who are covered, and their mean levels."""
    share = np.minimum(chosen @ districts.people, 1)
    weights = sparse.diags_array(chosen) @ districts.people * (
        1 / np.maximum(share, 1e-300)
    ) + districts.people * (share == 0)
    nodal = levels.reshape(-1, len(chosen)) @ weights
    return share, np.ascontiguousarray(nodal).reshape(3, -1, len(share))


def district_plan(choice: DistrictChoice, problem: Problem, chosen: Floats, efforts: Floats) -> Plan:
    levels = to_levels(problem, efforts) * chosen
    return Plan(choice.region(chosen), *on_nodes(choice.districts, chosen, levels), chosen, levels)


class DistrictObjective(Objective):
    """An objective whose places are districts."""

    def __init__(
        self, problems: Sequence[Problem], choice: DistrictChoice, trajectory_bytes: float, observe: Observer
    ) -> None:
        super().__init__([without_running_costs(each) for each in problems], trajectory_bytes, observe)
        self.problem, self._choice, self._nodal_people = mean_problem(problems), choice, self.people
        self.areas, self.people = (
            np.maximum(choice.areas, 1e-100),
            np.maximum(choice.districts.people @ self.people, 1e-100),
        )

    def _totals(self, share: Floats, efforts: Floats, keep: bool) -> tuple[float, float]:
        self._levels = to_levels(self.problem, efforts)
        nodal_share, self._nodal_levels = on_nodes(self._choice.districts, share, self._levels)
        costs = self.costs(nodal_share, self._nodal_levels, keep=keep)
        self._own_costs = running_costs(self.problem, self._levels).sum(axis=(0, 1)) * self.people
        return costs.burden, costs.spend + float(share @ self._own_costs)

    def _derivatives(self, point: Point, spend_weight: float) -> Gradient:
        problem, people, nodal, levels = (
            self.problem,
            self._choice.districts.people,
            self.gradient(spend_weight),
            self._levels,
        )
        by_nodal_levels = nodal.levels * self._nodal_people
        by_levels = np.ascontiguousarray(by_nodal_levels.reshape(-1, problem.mesh.size) @ people.T).reshape(
            levels.shape
        )
        # A district that joins also draws the mean levels of the nodes on its border towards its own.
        by_share = people @ (
            nodal.share * problem.mesh.node_areas - (by_nodal_levels * self._nodal_levels).sum(axis=(0, 1))
        )
        by_share += (by_levels * levels).sum(axis=(0, 1)) + spend_weight * self._own_costs
        maxima, running = np.reshape(problem.maxima, (3, 1, 1)), np.reshape(problem.prices.running, (3, 1, 1))
        by_running = problem.schedule.period * running * maxima / np.maximum(maxima - levels, 1e-100) ** 2
        outlay = people @ (nodal.outlay * problem.mesh.node_areas) + self._own_costs
        return Gradient(
            by_share / self.areas, by_levels / self.people + spend_weight * by_running, outlay / self.areas
        )
