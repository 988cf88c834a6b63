"""The readers of the public collections, on small files in their formats."""

import argparse
import csv
import itertools
import re
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse
from scipy.io import savemat

from benchmarks.__main__ import main
from benchmarks.harness import judge, problems
from benchmarks.published import boxqp, minlplib, polyqp, qaplib
from benchmarks.published.instances import names
from benchmarks.published.suites import EVERY_NL_FILE, FORMATS
from tests.ampl.samples import SAMPLE, as_binary, objective_file

# Maximise -2 x0^2 + x0 x1 + x1^2 + x0 - x1 / 2. The best point is (1/2, 1).
BOX = "2\n1 -0.5 \n-4 1 \n1 2 \n"
BOX_README = "File format is\n\n  n\n\n<basic>\nspar020-100-1  7.00000000e+00\nspar020-100-2  1.00000000e+00\n"
FLOWS = np.array([[0, 5, 1], [2, 0, 0], [3, 7, 1]])
DISTANCES = np.array([[1, 2, 9], [4, 0, 3], [8, 6, 0]])
ASSIGNMENT = "  3\n\n0 5 1\n2 0 0\n3 7 1\n\n1 2 9 4 0\n3 8 6 0\n"
SOLU = "=best=     abel     -2.0\n=bestdual= abel     -9.5\n=inf=      gtm\n=opt=      st_z     4.0000\n"
CONCAVE = "#01 Problem_mx100nx50.mat"
INDEFINITE = "# Problem_QO_mx4nx20(0.10)_1.mat"
QP = {"Q": -np.eye(2), "c": np.array([[0.5], [0]]), "A": sparse.csc_array([[-1.0, -2]]), "b": np.array([[-2]], "i2")}


def cost_of(permutation):
    return (FLOWS * DISTANCES[np.ix_(permutation, permutation)]).sum()


def at(model, values):
    for x, value in zip(model.x.values(), values, strict=True):
        x.set_value(float(value), skip_validation=True)
    return judge.value_and_violation(model)


def chosen(folder, *words):
    parser = argparse.ArgumentParser()
    problems.add_arguments(parser)
    return problems.chosen(parser.parse_args(["--problems", str(folder), "--suite", *words]))


@pytest.fixture
def downloads(tmp_path):
    """Laid out as the archives unpack."""
    least = min(map(cost_of, itertools.permutations(range(3))))
    files = {
        "minlplib.solu": SOLU,
        "BoxQP_instances/basic/spar020-100-2.in": BOX,
        "BoxQP_instances/README.txt": BOX_README,
        "qapdata/chr12a.dat": ASSIGNMENT,
        "qapsoln/chr12a.sln": f" 3  {least}\n1,2,\n3\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    model = pyo.ConcreteModel()  # with a variable that stands for the objective, as some of MINLPLib's have
    model.x = pyo.Var(bounds=(-1, 2), initialize=-1)
    model.objvar = pyo.Var()
    model.definition = pyo.Constraint(expr=model.objvar >= model.x - model.x**2)
    model.objective = pyo.Objective(expr=model.objvar)
    (tmp_path / "minlplib/nl").mkdir(parents=True)
    model.write(str(tmp_path / "minlplib/nl/abel.nl"))
    savemat(tmp_path / CONCAVE, QP)
    return tmp_path


def test_a_comparison_runs_on_the_downloads(downloads, capsys):
    suites = ["linear", "boxqp", "polyqp", "qaplib", "assignment"]
    words = ["--problems", str(downloads), "--suite", *suites, "--solver", "vcg", "--output", str(downloads)]
    assert main(["compare", *words]) == 0
    with open(downloads / "comparison.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["problem"] for row in rows] == ["abel", "spar020-100-2", "concave50_01", "chr12a", "chr12a"]
    assert [float(row["value"]) for row in rows[:3]] == pytest.approx([-2, 1, -3])
    assert [row["verdict"] for row in rows if row["suite"] != "qaplib"] == ["best"] * 4
    notices = capsys.readouterr().err
    assert re.search(r"linear: no file in .* for 73 of 74 instances.*: arki0019, ", notices)
    assert re.findall(r"(\w+): no value", notices) == ["polyqp"]


def test_the_best_values_are_the_published_ones(downloads):
    assert [each.best for each in chosen(downloads, "linear", "boxqp", "polyqp")] == [-2, 1, None]
    assert chosen(downloads, "qaplib")[0].best == min(map(cost_of, itertools.permutations(range(3))))
    (downloads / "mine.solu").write_text("# from a long run\n=best= concave50_01 -3\n")
    assert chosen(downloads, "polyqp")[0].best == -3


def test_one_suite_takes_every_nl_file(downloads):
    (downloads / "mine.nl").write_text(SAMPLE)
    (downloads / "._mine.nl").write_text("what macOS leaves in an archive")
    assert [each.name for each in chosen(downloads, EVERY_NL_FILE)] == ["abel", "mine"]


@pytest.mark.parametrize("content", [SAMPLE.encode(), as_binary(SAMPLE)], ids=["text", "binary"])
def test_a_nl_file_keeps_its_sense_and_loses_its_start(content, tmp_path):
    (tmp_path / "sample.nl").write_bytes(content)
    model = minlplib.read(tmp_path / "sample.nl")
    assert model.objective.sense == pyo.maximize
    assert [(x.value, *x.bounds) for x in model.x.values()] == [
        (None, None, None),
        (None, -4, None),
        (None, None, 0.125),
    ]
    assert at(model, [1, 0.5, 0]) == (0, 0)
    assert [(row.lb, row.body(), row.ub) for row in model.rows.values()] == [(1, 2, 5), (0.5, 0.5, 0.5)]


def test_a_nl_file_gives_back_the_functions_and_integers_that_were_written(tmp_path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=(0.1, 0.9), initialize={0: 0.3, 1: 0.7, 2: 1, 3: 2})
    x, y, on, count = model.x.values()
    on.domain = pyo.Binary
    on.bounds = (0, 1)
    count.domain = pyo.Integers
    count.bounds = (0, 5)
    functions = [pyo.exp, pyo.log, pyo.log10, pyo.sqrt, pyo.sin, pyo.cos, pyo.tan, pyo.atan, pyo.tanh, abs]
    terms = [function(x + y / k) for k, function in enumerate(functions, 1)]
    terms += [x**y, 2**x, x**3, y**-1.5, x / (1 + y), (x + 1) * (y - 2), (x - y) ** 2, x * x, on * x, 3 * count, 7]
    model.objective = pyo.Objective(expr=sum(k * term for k, term in enumerate(terms, 1)))
    model.write(str(tmp_path / "all.nl"))
    copy = minlplib.read(tmp_path / "all.nl")
    assert at(copy, [0.3, 0.7, 1, 2]) == pytest.approx((pyo.value(model.objective), 0))
    assert [str(x.domain) for x in copy.x.values()] == ["Reals", "Reals", "Binary", "Integers"]


@pytest.mark.parametrize(("code", "value"), [(11, -1), (12, 3)])
def test_min_and_max(code, value, tmp_path):
    (tmp_path / "kink.nl").write_text(objective_file(f"O0 0|o{code}|2|v0|v1"))
    assert at(minlplib.read(tmp_path / "kink.nl"), [3, -1])[0] == value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_box_qp_is_a_maximisation_of_half_the_form(encoding, line_end, tmp_path):
    (tmp_path / "box.in").write_bytes(BOX.replace("\n", line_end).encode(encoding))
    model = boxqp.read(tmp_path / "box.in")
    assert model.objective.sense == pyo.maximize
    assert at(model, [0.5, 1]) == (1, 0)
    assert at(model, [0, 2])[1] == 1


def test_an_assignment_costs_what_qaplib_defines(downloads):
    model = qaplib.read(downloads / "qapdata/chr12a.dat", pyo.Binary)
    for permutation in itertools.permutations(range(3)):
        assert at(model, np.eye(3)[list(permutation)].ravel()) == (cost_of(permutation), 0)


@pytest.mark.parametrize(
    ("file", "name", "violation"), [(CONCAVE, "concave50_01", 0), (INDEFINITE, "indefinite20_0.10_1", 0.5)]
)
def test_the_name_of_a_matlab_file_tells_equalities_from_inequalities(file, name, violation, tmp_path):
    savemat(tmp_path / file, QP)
    assert polyqp.name_of(tmp_path / file) == name
    assert at(polyqp.read(tmp_path / file), [1, 0]) == (-0.5, violation)


@pytest.mark.parametrize(
    ("suite", "file", "text", "complaint"),
    [
        ("boxqp", "spar020-100-2.in", "", "line 1: the file is empty"),
        ("boxqp", "spar020-100-2.in", "<html>\n", "line 1: expected a finite number"),
        ("boxqp", "spar020-100-2.in", "\n-2\n", "line 2: expected the instance's size"),
        ("boxqp", "spar020-100-2.in", "1e15\n1\n", "line 2: the file ends after 1 numbers"),
        ("boxqp", "spar020-100-2.in", BOX.replace("0.5", "0,5"), "line 2: .* found '-0,5'"),
        ("boxqp", "spar020-100-2.in", BOX.replace("-4", "nan"), "line 3: .* found 'nan'"),
        ("boxqp", "spar020-100-2.in", BOX + "\n8\n", "line 6: the file goes on with '8'"),
        ("boxqp", "README.txt", "\nspar020-100-2 unknown\n", "line 2: .* found 'unknown'"),
        ("qaplib", "chr12a.dat", ASSIGNMENT[:-4], "line 8: the file ends after 16 numbers"),
        ("qaplib", "chr12a.sln", "3\n1 2 3\n", "line 1: .* a cost and a permutation"),
        ("linear", "minlplib.solu", SOLU + "=opt= abel\n", "line 5: expected a name and then a value"),
        ("linear", "minlplib.solu", SOLU + "=opt= abel 3\n", "line 5: abel has another value in .*line 1"),
        ("linear", "minlplib.solu", "<html>\n", "line 1: expected a tag"),
        ("linear", "abel.nl", SAMPLE.replace("o44", "oops"), "line 27: expected an integer"),
        ("linear", "abel.nl", objective_file("O0 0|o35|o22|v0|v1|v0|v1"), "has a comparison"),
        ("polyqp", CONCAVE, "<html>\n", "is not a MATLAB file"),
    ],
    ids=lambda value: value[:20].strip(),
)
def test_a_bad_file_is_named_before_any_solve(downloads, suite, file, text, complaint):
    next(downloads.rglob(file)).write_text(text)
    with pytest.raises(SystemExit, match=f"{re.escape(file)},? {complaint}"):
        chosen(downloads, suite)


@pytest.mark.parametrize(("change", "complaint"), [({"c": "text"}, "no array c"), ({"b": [1, 2]}, "do not fit")])
def test_a_matlab_file_with_other_contents(downloads, change, complaint):
    savemat(downloads / CONCAVE, QP | change)
    with pytest.raises(SystemExit, match=complaint):
        chosen(downloads, "polyqp")


def test_what_the_folder_lacks_is_explained(downloads):
    with pytest.raises(SystemExit, match=r"holds no \.nl file of the suite 'nonlinear'"):
        chosen(downloads, "nonlinear")
    with pytest.raises(SystemExit, match=r"'cute' needs a catalog\.py"):
        chosen(downloads, "cute")
    with pytest.raises(SystemExit, match="is not a folder"):
        chosen(downloads / "minlplib.solu", "linear")


def test_two_copies_of_an_instance_must_agree(downloads):
    (downloads / "spar020-100-2.in").write_text(BOX)
    assert len(chosen(downloads, "boxqp")) == 1
    (downloads / "spar020-100-2.in").write_text(BOX.replace("-4", "-5"))
    with pytest.raises(SystemExit, match="but differ"):
        chosen(downloads, "boxqp")


def test_the_manual_lists_the_instances_of_each_suite():
    page = (Path(__file__).parents[2] / "docs" / "reproducing.md").read_text(encoding="utf-8")
    lists = re.findall(r"^### `([\w-]+)` \((\d+)\)\n\n```text\n(.*?)```", page, re.DOTALL | re.MULTILINE)
    assert {suite for suite, *_ in lists} == set(FORMATS) - {EVERY_NL_FILE, "assignment"}
    for suite, count, text in lists:
        assert text.split() == names(suite)
        assert int(count) == len(names(suite))
