"""Leaving a stationary point that is no minimum.

The subproblem is solved again with its gradient tilted very slightly. From a strict minimum the step is then as slight.
From a saddle it runs off along negative curvature, through degenerate corners too, and where the model is flat (x**3,
or x y z, at 0) it runs off anyway and the true function decides.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pyomo_fw.local.iterate import Iterate

if TYPE_CHECKING:
    from pyomo_fw.local.newton import Newton

TILT = 1e-6
RADII = (0.5, 0.02, 1e-3)


def escape(newton: Newton) -> tuple[Iterate, float] | None:
    """A point of lower merit and a radius to go on with, or None."""
    here, model, polytope = newton.here, newton.model(), newton.evaluator.polytope
    model.keep_off(newton.is_open)
    unit, before = model.unit, newton.penalty.merit(here)
    random = np.random.default_rng(newton.escapes).uniform(0.5, 1.0, (2, len(unit)))
    signs = np.where(random[1] < 0.75, 1.0, -1.0)
    terms = (np.abs(model.gradient) + np.abs(newton.duals) @ abs(here.jacobian)) * unit
    sizes = terms + np.abs(np.nan_to_num(model.lagrangian.hessian_product(signs * random[0] * unit))) * unit
    sizes = TILT * random[0] * (sizes + (1e-3 * float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0)) / unit
    inward = np.where(here.x <= polytope.lower, 1.0, np.where(here.x >= polytope.upper, -1.0, 0.0))
    # The same push off the bounds with opposite pushes elsewhere; then one variable reversed, for even products.
    one_reversed = signs.copy()
    one_reversed[np.argmin(np.where(inward == 0, sizes * unit, np.inf))] *= -1
    for pushes in (signs, -signs, one_reversed):
        for radius in RADII:
            gradient = model.gradient - radius * sizes * np.where(inward == 0, pushes, inward)
            proposal = model.propose(radius, gradient)
            if proposal.length < 0.01 * radius:
                break
            noticeable = (
                1e-10 * (abs(before) + radius * float(terms @ np.abs(proposal.step.move / unit)))
                + 1e-16 * newton.gained
            )
            trial = newton.corrected_trial(model, proposal, radius, before - noticeable, gradient)
            merit = newton.penalty.merit(trial)
            if merit < before - noticeable and trial.is_defined():
                return trial, radius
            if proposal.predicted <= noticeable and (merit <= before + noticeable or radius < RADII[0]):
                break
        if proposal.length < 0.01 * radius and pushes is not signs or (inward != 0).all():
            break
    return None
