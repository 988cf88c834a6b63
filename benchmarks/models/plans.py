"""Plans over many periods, with products of binaries. Each comes with its least cost, found without a solver."""

import itertools
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fw.support.arrays import Vector

FUEL = 0.3
SHORTAGE = 1.5
SET_COST = 0.02  # an hour, for each unit of size
PANEL_COST = 0.025
LEAST_LOAD = 0.3  # of the size


def generator(hours: int) -> tuple[Any, float]:
    """The sizes of a diesel set and of solar panels, and the hours in which the set runs."""
    random = np.random.default_rng(0)
    angle = np.arange(hours) * np.pi / 12
    demand = 50 + 30 * np.sin(angle - 2) + random.uniform(0, 15, hours)
    sun = np.maximum(-np.cos(angle), 0.0) * random.uniform(0.4, 1, hours)
    m = pyo.ConcreteModel()
    m.hours = pyo.RangeSet(0, hours - 1)
    m.size = pyo.Var(bounds=(0, 200))
    m.panels = pyo.Var(bounds=(0, 400))
    m.runs = pyo.Var(m.hours, domain=pyo.Binary)
    m.output = pyo.Var(m.hours, bounds=(0, 200))
    m.shortage = pyo.Var(m.hours, bounds=(0, None))
    m.rows = pyo.ConstraintList()
    for t in m.hours:
        m.rows.add(m.output[t] <= m.size * m.runs[t])
        m.rows.add(m.output[t] >= LEAST_LOAD * m.size * m.runs[t])
        m.rows.add(m.output[t] + sun[t] * m.panels + m.shortage[t] >= demand[t])
    running = sum(FUEL * m.output[t] + SHORTAGE * m.shortage[t] for t in m.hours)
    m.objective = pyo.Objective(expr=hours * (SET_COST * m.size + PANEL_COST * m.panels) + running)
    return m, _least_on_a_grid(demand, sun)


def _least_on_a_grid(demand: Vector, sun: Vector) -> float:
    """With both sizes fixed, each hour has a closed form. The grid closes in on its best point."""

    def cost(sizes: Vector) -> float:
        size, panels = np.maximum(sizes, 0.0)
        rest = np.maximum(demand - sun * panels, 0.0)
        running = FUEL * np.clip(rest, LEAST_LOAD * size, size) + SHORTAGE * np.maximum(rest - size, 0.0)
        return len(demand) * (SET_COST * size + PANEL_COST * panels) + np.minimum(running, SHORTAGE * rest).sum()

    best = np.array([100.0, 200.0])
    offsets = np.array(list(itertools.product(np.linspace(-1, 1, 21), repeat=2))) * best
    for level in range(5):
        best = min(best + offsets / 4**level, key=cost)
    return float(cost(best))


def commitment(hours: int, units: int = 10) -> tuple[Any, float]:
    """Units with quadratic costs and least loads meet a demand. No constraint joins one hour to the next."""
    random = np.random.default_rng(0)
    most = random.choice([200.0, 400.0, 600.0, 800.0], units)
    least = 0.3 * most
    curvature = random.uniform(1e-4, 3e-4, units)
    slope = random.uniform(0.85, 1.15, units)
    idle = random.uniform(15, 35, units)
    demand = most.sum() * (0.45 + 0.22 * np.sin(np.arange(hours) * np.pi / 12) + random.uniform(-0.05, 0.05, hours))
    m = pyo.ConcreteModel()
    m.slots = pyo.RangeSet(0, units - 1) * pyo.RangeSet(0, hours - 1)
    m.runs = pyo.Var(m.slots, domain=pyo.Binary)
    m.output = pyo.Var(m.slots, bounds=(0, None))
    m.rows = pyo.ConstraintList()
    for t in range(hours):
        m.rows.add(sum(m.runs[i, t] * m.output[i, t] for i in range(units)) >= demand[t])
    for i, t in m.slots:
        m.rows.add(m.output[i, t] <= most[i] * m.runs[i, t])
        m.rows.add(m.output[i, t] >= least[i] * m.runs[i, t])
    costs = (curvature[i] * m.output[i, t] ** 2 + slope[i] * m.output[i, t] + idle[i] for i, t in m.slots)
    m.objective = pyo.Objective(expr=sum(m.runs[slot] * cost for slot, cost in zip(m.slots, costs, strict=True)))

    choices = np.array(list(itertools.product((0.0, 1.0), repeat=units)))
    total = 0.0
    for need in demand:  # each choice of units is dispatched at one price, by bisection
        able = choices[choices @ most >= need]
        price = np.full((len(able), 1), 2.0)
        for step in 0.5 ** np.arange(40):
            outputs = able * np.clip((price - slope) / (2 * curvature), least, most)
            price -= step * np.sign(outputs.sum(axis=1, keepdims=True) - need)
        total += (outputs**2 @ curvature + outputs @ slope + able @ idle).min()
    return m, float(total)
