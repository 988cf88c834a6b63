"""Each family makes a case from a random generator."""

from benchmarks.claims.families import (
    constructed,
    convex,
    dependent,
    economics,
    expressions,
    factorable,
    linear,
    rescaled,
)

FAMILIES = {
    "curves": expressions.curve,
    "surfaces": expressions.surface,
    "factorable": factorable.factorable,
    "economics": economics.economic,
    "convex": convex.convex,
    "lp": linear.linear_program,
    "constructed": constructed.constructed,
    "dependent": dependent.restated,
    "dependent-systems": dependent.system,
    "rescaled-lp": rescaled.linear_or_quadratic,
    "rescaled-nlp": rescaled.nonlinear,
}
