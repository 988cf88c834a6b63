"""From a Pyomo model to an algebraic `Model`, with the map back to its components."""
