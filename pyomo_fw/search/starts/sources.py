"""Where starts come from. Some sources draw afresh, and the others perturb a known optimum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyomo_fw.functions.incremental import Held, held
from pyomo_fw.local.active_set.batch import Starts
from pyomo_fw.local.dc.coordinates import keep_improvements
from pyomo_fw.local.interior.centre import tilted_centre
from pyomo_fw.local.start import filled
from pyomo_fw.local.strategies.strategy import StartKind
from pyomo_fw.local.workspace import Workspace
from pyomo_fw.regions.polytope import PLACEHOLDER
from pyomo_fw.regions.projection import project
from pyomo_fw.search.starts.cells import deepest_point
from pyomo_fw.search.starts.groups import Groups
from pyomo_fw.search.starts.sampler import Sampler
from pyomo_fw.support.arrays import Indices, Matrix, Vector
from pyomo_fw.support.economy import lazy
from pyomo_fw.work import WorkCounter

CENTRING_CHANCE = 0.5  # that `sample` centres its box on the reference solution, and not on the start
CONCENTRATION = 0.5  # of the Dirichlet weights of `interior`; below 1, a few points dominate
NEIGHBOUR_DECADES = (-1.0, 0.3)  # the range of log10 of the noise on the gradient, relative to it
MOST_REDRAWN = 0.5  # about the largest share of the variables that `redraw` changes
WHOLE_BOX_CHANCE = 0.5  # that `shake` takes its spread from the box alone
SHAKE_REACH = 3  # otherwise it is at most so many times the reference solution's size, plus 1
SHAKE_DECADES = (-1.7, -0.3)  # the range of log10 of the noise, relative to that spread
TILT_DECADES = (-1.0, 0.7)  # the range of log10 of the tilt of `centre`
REBLENDED = (0.1, 1.0)  # the range of the share that `reblend` changes
SINGLE_TRIES = 300  # at most, for each variable that `coordinates` perturbs
LOCAL = 0.8  # of the objective's nodes: where one variable reaches more, moving it alone saves nothing
REACHED_NODE_WORK = 0.03
SINGLE_DECADES = (-2.0, -0.3)  # the range of log10 of such a perturbation, relative to the box
PLACES = 24  # that `relocate` compares for a group
SHARE_BIAS = 3  # the power of a uniform number that draws the group's rank, so that large shares are favoured
ONE_MORE = 0.3  # the chance of moving another group too
JOSTLE = (0.1, 0.4)  # the range of the noise of `jostle`, relative to the distance between neighbouring groups


class Terrain:
    """What the sources know of a problem. Each thread has its own."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.problem = workspace.problem
        self.polytope = workspace.polytope
        self.sampler = Sampler(self.polytope, filled(self.problem.start, self.polytope))

    @lazy
    def groups(self) -> Groups:
        return Groups(self.problem)

    @lazy
    def loose(self) -> Indices:
        """The variables that are in no constraint, if moving one is much cheaper than evaluating the objective."""
        problem = self.problem
        polytope = self.polytope
        loose = np.flatnonzero(np.bincount(polytope.matrix.indices, minlength=polytope.size) == 0)
        is_plain = problem.oracle is None and problem.nonlinear is None and not problem.calls_python
        return loose if is_plain and len(loose) > 1 and self.reach[1] < LOCAL else loose[:0]

    @lazy
    def reach(self) -> tuple[float, float]:
        """How many of the objective's nodes one variable reaches on average, and which share of them that is."""
        tape = self.groups.tape
        if tape is None or len(tape.graph.op) == tape.size:
            return 0.0, 0.0
        root, start, _ = tape.pattern
        counts = np.diff(start)[root[tape.size :]]
        return float(counts.sum()) / tape.size, float(counts.mean()) / tape.size

    @lazy
    def held(self) -> Held:
        return held(self.problem.objective, self.polytope.size) if len(self.loose) else Held(self.problem.objective)

    @property
    def value_work(self) -> float:
        """Of the objective at one of many points, without the cost of a call."""
        return max(self.problem.objective.work - 5, 0.1) / 2 + 0.02 * self.polytope.size


@dataclass(frozen=True, eq=False, kw_only=True)
class Draw:
    """What a source may use."""

    terrain: Terrain
    random: np.random.Generator
    counter: WorkCounter
    reference: Vector  # a point from the archive, usually a good optimum
    count: int = 1  # of starts
    others: tuple[Vector, ...] = ()  # more points of earlier runs
    duals: Vector | None = None  # at the reference solution
    work: float = 0.0  # that the source may spend on the objective's values
    rivals: int = 1  # candidates for each start, where the objective can choose among them

    @property
    def references(self) -> Matrix:
        return np.tile(self.reference, (self.count, 1))

    def normal(self, count: int) -> Matrix:
        return self.random.standard_normal((count, len(self.reference)))

    def magnitudes(self, decades: tuple[float, float]) -> Matrix:
        """One for each start, in a column that repeats it for the start's rivals, or the shortest would always win."""
        return np.repeat(10 ** self.random.uniform(*decades, (self.count, 1)), self.rivals, axis=0)

    def lowest(self, candidates: Matrix) -> Starts:
        """Of each start's rivals."""
        if self.rivals == 1:
            return Starts(candidates)
        candidates = project(self.terrain.polytope, candidates)
        self.counter.spend(30 + len(candidates) * self.terrain.value_work)
        return Starts(candidates[_least_in_each(self.terrain.problem.objective.values(candidates), self.rivals)])


def _least_in_each(values: Vector, length: int) -> Indices:
    best = np.where(np.isfinite(values), values, np.inf).reshape(-1, length).argmin(axis=1)
    return best + length * np.arange(len(best))


def given(draw: Draw) -> Starts:
    return Starts(draw.reference[None, :])


def voronoi_cell(draw: Draw) -> Starts:
    """The deepest point of the reference solution's cell. A search box that holds every centre keeps it finite."""
    centres = np.array([draw.reference, *draw.others])
    sampler = draw.terrain.sampler
    lower, upper = sampler.box(draw.random)
    lower = np.where(np.isinf(sampler.lower), np.minimum(lower, centres.min(axis=0)), -np.inf)
    upper = np.where(np.isinf(sampler.upper), np.maximum(upper, centres.max(axis=0)), np.inf)
    point = deepest_point(sampler.polytope.within(lower, upper), centres[0], centres[1:], draw.counter)
    return Starts(centres[:0] if point is None else point[None, :])


def uniform(draw: Draw) -> Starts:
    """Points of the search box, unscreened: the paper's multistart baseline."""
    if draw.terrain.problem.oracle is not None:
        return interior(draw)
    return Starts(draw.terrain.sampler.uniform(draw.random, draw.count))


def sample(draw: Draw) -> Starts:
    centre = draw.reference if draw.random.random() < CENTRING_CHANCE else None
    return draw.lowest(draw.terrain.sampler.uniform(draw.random, draw.count, centre, draw.rivals))


def vertex(draw: Draw) -> Starts:
    """The oracle's answers to random costs."""
    return Starts(draw.references, draw.normal(draw.count))


def interior(draw: Draw) -> Starts:
    """Mixtures of a new vertex and earlier points, which are feasible without being projected."""
    corners = np.array([draw.reference, *draw.others])
    weights = draw.random.dirichlet(np.full(len(corners), CONCENTRATION), draw.count)
    return Starts(weights @ corners, draw.normal(draw.count), draw.random.random(draw.count))


def centre(draw: Draw) -> Starts:
    """The analytic centre of the linear constraints within a search box, under a random tilt. Samples of a large box
    are far from feasible, and their projections lie in corners."""
    polytope = draw.terrain.polytope
    lower, upper = draw.terrain.sampler.box(draw.random, draw.reference)
    is_open = ~(polytope.upper - polytope.lower < PLACEHOLDER)
    boxed = polytope.within(np.where(is_open, lower, -np.inf), np.where(is_open, upper, np.inf))
    tilt = 10 ** draw.random.uniform(*TILT_DECADES) * draw.normal(1)[0]
    return Starts(tilted_centre(boxed, tilt, draw.counter)[None, :])


def neighbour(draw: Draw) -> Starts:
    """The oracle's answer to a disturbed gradient at the reference solution: a good vertex for a like objective."""
    gradient = draw.terrain.problem.objective.at(draw.reference).gradient
    gradient = np.where(np.isfinite(gradient), gradient, 0.0)
    noise = draw.normal(draw.count) * (np.abs(gradient) + (np.median(np.abs(gradient)) or 1.0))
    return Starts(draw.references, gradient + 10 ** draw.random.uniform(*NEIGHBOUR_DECADES, (draw.count, 1)) * noise)


def redraw(draw: Draw) -> Starts:
    """The reference solution with some of its variables drawn afresh."""
    size = len(draw.reference)
    share = draw.magnitudes((np.log10(1 / size), np.log10(MOST_REDRAWN + MOST_REDRAWN / size)))
    chances = draw.random.random((len(share), size))
    is_redrawn = chances <= np.maximum(share, chances.min(axis=1, keepdims=True))
    fresh = draw.terrain.sampler.uniform(draw.random, draw.count, draw.reference, draw.rivals)
    return draw.lowest(np.where(is_redrawn, fresh, draw.reference))


def shake(draw: Draw) -> Starts:
    """The reference solution with Gaussian noise on every variable: the perturbation of `spfw`."""
    lower, upper = draw.terrain.sampler.box(draw.random, draw.reference)
    is_whole = draw.random.random() < WHOLE_BOX_CHANCE
    spread = upper - lower if is_whole else np.minimum(upper - lower, SHAKE_REACH * np.abs(draw.reference) + 1)
    return draw.lowest(draw.reference + draw.magnitudes(SHAKE_DECADES) * spread * draw.normal(draw.count * draw.rivals))


def coordinates(draw: Draw) -> Starts:
    """The other perturbation of `spfw`: one variable at a time, kept if it gains. Such gains add up."""
    terrain = draw.terrain
    random = draw.random
    x = draw.reference
    assert terrain.held.state is not None
    work = 0.1 + max(6 * terrain.value_work / len(x), REACHED_NODE_WORK * terrain.reach[0])
    tries = int(max(min(SINGLE_TRIES * len(terrain.loose), draw.work / work), len(terrain.loose)))
    variables = random.choice(terrain.loose, tries)
    lower, upper = terrain.sampler.box(random, x)
    steps = (upper - lower)[variables] * 10 ** random.uniform(*SINGLE_DECADES, tries) * random.standard_normal(tries)
    values = (x[variables] + steps).clip(terrain.polytope.lower[variables], terrain.polytope.upper[variables])
    terrain.held.hold(x)
    keep_improvements(terrain.held.state, variables, values)
    draw.counter.spend(100 + tries * work)
    return Starts(terrain.held.x[None, :].copy())


def relocate(draw: Draw) -> Starts:
    """A group with a large share of the objective goes to the best of some places beside other groups."""
    terrain = draw.terrain
    random = draw.random
    members = draw.terrain.groups.members
    order = np.argsort(-terrain.groups.shares(draw.reference, draw.duals))
    spacing = _spacing(draw)
    points = draw.references
    moving = np.arange(draw.count)
    while len(moving):
        candidates = np.repeat(points[moving], PLACES, axis=0)
        rows = np.arange(len(moving) * PLACES)[:, None]
        moved = members[np.repeat(order[(len(order) * random.random(len(moving)) ** SHARE_BIAS).astype(int)], PLACES)]
        beside = members[random.integers(len(members), size=len(rows))]
        away = random.standard_normal(moved.shape)
        before = candidates[rows, moved]
        candidates[rows, moved] = candidates[rows, beside] + spacing * away / np.linalg.norm(away, axis=1)[:, None]
        candidates = terrain.polytope.clip(candidates)
        is_back = np.linalg.norm(candidates[rows, moved] - before, axis=1) < spacing
        points[moving] = candidates[_least_in_each(np.where(is_back, np.inf, _discomfort(draw, candidates)), PLACES)]
        moving = moving[random.random(len(moving)) < ONE_MORE]
    return Starts(points)


def jostle(draw: Draw) -> Starts:
    """Noise on every group, at the scale of the distance between them."""
    points = draw.references
    members = draw.terrain.groups.members.ravel()
    lengths = _spacing(draw) * draw.random.uniform(*JOSTLE, (draw.count, 1))
    points[:, members] += lengths * draw.random.standard_normal((draw.count, len(members)))
    return Starts(points)


def swap(draw: Draw) -> Starts:
    """Two groups change places. That helps only if they differ, as circles of two sizes do."""
    points = draw.references
    members = draw.terrain.groups.members
    rows = np.arange(draw.count)[:, None]
    first = draw.random.integers(len(members), size=draw.count)
    second = (first + draw.random.integers(1, len(members), draw.count)) % len(members)
    points[rows, members[first]] = draw.reference[members[second]]
    points[rows, members[second]] = draw.reference[members[first]]
    return Starts(points)


def _spacing(draw: Draw) -> float:
    """The usual distance from a group to the nearest other."""
    places = draw.reference[draw.terrain.groups.members]
    some = places[:: 1 + len(places) // PLACES]
    return float(np.median(np.partition(np.linalg.norm(some[:, None] - places, axis=2), 1)[:, 1])) or 1.0


def _discomfort(draw: Draw, points: Matrix) -> Vector:
    """The objective, or where there are nonlinear constraints, their squared violation."""
    problem = draw.terrain.problem
    if problem.nonlinear is None:
        draw.counter.spend(100 + len(points) * draw.terrain.value_work)
        return problem.objective.values(points)
    draw.counter.spend(100 + len(points) * problem.nonlinear.tape.work / 2)
    activities = problem.nonlinear.tape.values_at_each(points)
    return ((activities - activities.clip(problem.nonlinear.lower, problem.nonlinear.upper)) ** 2).sum(axis=1)


def reblend(draw: Draw) -> Starts:
    """For block steps: the reference solution with some of the variables that they hold drawn afresh."""
    side = draw.terrain.workspace.bilinear_side
    assert side is not None
    is_redrawn = side & (draw.random.random(len(side)) < draw.random.uniform(*REBLENDED))
    return Starts(np.where(is_redrawn, draw.terrain.sampler.uniform(draw.random, 1, draw.reference), draw.reference))


FRESH: dict[str, Callable[[Draw], Starts]] = {
    "random": uniform,
    "voronoi": voronoi_cell,
    "sample": sample,
    "vertex": vertex,
    "interior": interior,
    "centre": centre,
}
MOVES: dict[str, Callable[[Draw], Starts]] = {
    "known": given,
    "neighbour": neighbour,
    "redraw": redraw,
    "shake": shake,
    "coordinates": coordinates,
    "relocate": relocate,
    "jostle": jostle,
    "swap": swap,
    "blocks": reblend,
}
SOURCES = FRESH | MOVES


def kind_of(source: str) -> StartKind:
    """What the local solver is told of a source's starts."""
    if source in FRESH:
        return StartKind.FRESH
    return {"known": StartKind.KNOWN, "blocks": StartKind.BLOCKS}.get(source, StartKind.MOVE)
