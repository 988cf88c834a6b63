"""What other solvers call our gaps, time limit, threads and seed, and the values that mean something special there."""

import time

from pyomo_fw.options.declare import real

SPELLINGS = {
    "Bonmin, Couenne": {
        "rel_gap": ["allowable_fraction_gap"],
        "abs_gap": ["allowable_gap"],
        "timelimit": ["time_limit"],
        "seed": ["random_generator_seed"],
    },
    "BARON": {
        "rel_gap": ["EpsR"],
        "abs_gap": ["EpsA"],
        "timelimit": ["MaxTime"],
        "workers": ["threads"],
        "seed": ["seed"],
    },
    "SCIP": {
        "rel_gap": ["limits/gap"],
        "abs_gap": ["limits/absgap"],
        "timelimit": ["limits/time"],
        "workers": ["parallel/maxnthreads", "lp/threads"],
        "seed": ["randomization/randomseedshift"],
    },
    "Gurobi": {
        "rel_gap": ["MIPGap"],
        "abs_gap": ["MIPGapAbs"],
        "timelimit": ["TimeLimit"],
        "workers": ["Threads"],
        "seed": ["Seed"],
    },
    "CPLEX": {
        "rel_gap": ["mipgap", "mip_tolerances_mipgap"],
        "abs_gap": ["absmipgap", "mip_tolerances_absmipgap"],
        "timelimit": ["timelimit"],
        "workers": ["threads"],
        "seed": ["randomseed"],
    },
    "HiGHS": {
        "rel_gap": ["mip_rel_gap"],
        "abs_gap": ["mip_abs_gap"],
        "timelimit": ["time_limit"],
        "workers": ["threads"],
        "seed": ["random_seed"],
    },
}
OURS = {name.lower(): ours for row in SPELLINGS.values() for ours, names in row.items() for name in names}

_NO_LIMIT = 1e20  # SCIP's infinity; CPLEX's and Gurobi's are larger


def our_value(name: str, value: object) -> object:
    """What a value means under one of the names in `OURS`. None is our default."""
    try:
        number = real(value)
    except (ValueError, TypeError, OverflowError):
        return value  # for the option's own reader to judge
    if name == "random_generator_seed" and number == -1:
        return time.time_ns() % 2**31
    is_unset = (
        (OURS[name] == "workers" and number in (0, -1))
        or (OURS[name] == "timelimit" and number >= _NO_LIMIT)
        or (name == "maxtime" and number == -1)
        # Bonmin's way to search on past a bound that it cannot trust
        or (name in ("allowable_gap", "allowable_fraction_gap") and number < 0)
    )
    return None if is_unset else value
