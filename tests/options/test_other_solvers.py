"""The options of Bonmin, Couenne, BARON, SCIP, Gurobi, CPLEX and HiGHS."""

import math

import pytest

from pyomo_fw import OptionError
from pyomo_fw.options import Options, ipopt
from pyomo_fw.options.aliases import OURS
from pyomo_fw.options.names import DECLARED
from pyomo_fw.options.read import read_options, with_a_gap
from pyomo_fw.options.text import parse_options
from pyomo_fw.options.tuning import TUNING

NAMES = {
    "rel_gap": "mipgap MIPGap mip_rel_gap limits/gap EpsR bonmin.allowable_fraction_gap mip_tolerances_mipgap",
    "abs_gap": "MIPGapAbs mip_abs_gap limits/absgap EpsA absmipgap couenne.allowable_gap mip_tolerances_absmipgap",
    "timelimit": "limits/time TimeLimit MaxTime bonmin.time_limit time_limit OF_bonmin.time_limit",
    "workers": "threads Threads parallel/maxnthreads lp/threads",
    "seed": "Seed randomseed random_seed bonmin.random_generator_seed randomization/randomseedshift",
    "max_iter": "bonmin.max_iter couenne.maxit",
}


@pytest.mark.parametrize("ours", NAMES)
def test_each_name_works_in_a_dict_a_string_and_a_file(ours, tmp_path):
    path = tmp_path / "solver.opt"
    for name in NAMES[ours].split():
        path.write_text(f"{name} = 3\n")
        for given in ({name: 3}, parse_options(f"{name}=3"), {"option_file_name": path}):
            assert getattr(read_options(given), ours) == 3, name


def test_the_later_name_counts():
    assert read_options({"rel_gap": 0.1, "mip tolerances mipgap": 0.2}).rel_gap == 0.2
    assert read_options({"EpsR": 0.2, "rel_gap": 0.1}).rel_gap == 0.1
    assert read_options({"timelimit": 5, "MaxTime": -1}).timelimit is None


def test_their_special_values():
    unset = [("threads", 0), ("Threads", "-1"), ("MaxTime", -1), ("limits/time", "1e+20"), ("TimeLimit", math.inf)]
    for name, value in [*unset, ("bonmin.allowable_gap", -1), ("MIPGap", None)]:
        assert read_options({name: value}) == Options(), name
    assert read_options({"bonmin.random_generator_seed": -1}).seed >= 0


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("workers", 0), ("seed", -1), ("timelimit", -1), ("rel_gap", -1), ("method", 2)],
        *[("threads", -2), ("threads", False), ("TimeLimit", -1), ("MaxTime", "long"), ("MIPGap", -1)],
    ],
)
def test_other_values_are_still_refused(name, value):
    with pytest.raises(OptionError, match=f"'{name}' must be"):
        read_options({name: value})


def test_tuning_gets_one_notice():
    names = [
        *("bonmin.algorithm", "bonmin.mu_init", "couenne.feasibility_bt", "oa_decomposition.time_limit", "NumLoc"),
        *("MaxIter", "heuristics/rins/freq", "MIPFocus", "Method", "mip limits nodes", "mip_detect_symmetry"),
    ]
    notes = []
    assert read_options(dict.fromkeys(names, 1), notes.append) == Options()
    (note,) = notes
    assert note.text == f"these options of other solvers have no effect here: {', '.join(names)}"
    assert read_options({"Method": "fw"}).method == "fw"


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("bonmin.algoritm", "bonmin.algorithm"),
        ("bonmim.algorithm", "algorithm"),
        ("limits/tme", "limits/time"),
        ("heuristics/rinz/freq", "heuristics/rins/freq"),
        ("MIPGapp", "MIPGap"),
        ("MIPFokus", "MIPFocus"),
        ("maxiter", "max_iter"),
        ("max iter", "max_iter"),
    ],
)
def test_a_misspelt_name_gets_a_suggestion(name, meant):
    with pytest.raises(OptionError, match=f"Unknown option '{name}'. Did you mean '{meant}'"):
        read_options({name: 1})


def test_no_tuning_name_has_an_effect():
    assert not set(TUNING) & {*DECLARED, *OURS, *ipopt.ALIASES}
    assert not set(OURS) & ipopt.WITHOUT_EFFECT


@pytest.mark.parametrize(
    ("given", "gaps"),
    [
        ({}, (1e-4, None)),
        ({"rel_gap": None, "mipgap": None}, (1e-4, None)),
        ({"EpsR": 0.1}, (0.1, None)),
        ({"allowable_fraction_gap": 0}, (0, None)),
        ({"bonmin.allowable_gap": 0.5}, (None, 0.5)),
        ({"option_file_name": "couenne.opt"}, (0.2, None)),
        ({"option_file_name": "couenne.opt", "rel_gap": None}, (1e-4, None)),
    ],
)
def test_couenne_always_has_a_gap(given, gaps, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "couenne.opt").write_text("allowable_fraction_gap 0.2\n")
    options = read_options(with_a_gap(given))
    assert (options.rel_gap, options.abs_gap) == gaps
