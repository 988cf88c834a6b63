import csv
import re
import sys
from pathlib import Path

import pytest

from benchmarks.__main__ import BENCHMARKS, SUITES, main

CATALOG = """
from benchmarks.models.engineering import hs71

def records(suite):
    return [{"name": "reached", "best": 17.0140173}, {"name": "too good", "best": 16.0}]

def model(record):
    return hs71()
"""


def help_of(capsys, *words):
    with pytest.raises(SystemExit, match="0"):
        main([*words, "--help"])
    return capsys.readouterr().out


def test_the_help_lists_every_name(capsys):
    assert not set(BENCHMARKS) & set(SUITES)
    assert {*BENCHMARKS, *SUITES} <= set(help_of(capsys).split())


@pytest.mark.parametrize("name", BENCHMARKS)
def test_each_benchmark_has_its_own_help(name, capsys):
    if name in ("scaling", "completion", "periods"):
        pytest.importorskip("resource")
        pytest.importorskip("psutil")
    assert f"python -m benchmarks {name}" in help_of(capsys, name)


def test_the_docs_name_only_benchmarks_that_exist():
    text = "".join(page.read_text(encoding="utf-8") for page in Path(__file__).parents[2].glob("docs/*.md"))
    names = {name.strip() for name in re.findall(r"python -m benchmarks([ .][a-z]+)", text)}
    assert names and names <= {*BENCHMARKS, *SUITES}


def test_a_public_suite_is_read_from_its_folder(tmp_path, monkeypatch):
    (tmp_path / "catalog.py").write_text(CATALOG)
    monkeypatch.setattr(sys, "path", list(sys.path))
    try:
        assert main(["cute", "--problems", str(tmp_path), "--solver", "fw", "--output", str(tmp_path)]) == 0
    finally:
        sys.modules.pop("catalog", None)
    with open(tmp_path / "comparison.csv") as file:
        assert [row["verdict"] for row in csv.DictReader(file)] == ["best", "feasible"]


def test_a_misspelt_option_ends_the_run(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["box", "--solver", "fw", "--options", "efort=2", "--output", str(tmp_path)])
    assert "effort" in capsys.readouterr().err
