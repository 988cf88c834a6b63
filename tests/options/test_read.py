from dataclasses import fields

import pytest

from pyomo_fw import OptionError
from pyomo_fw.options import Options
from pyomo_fw.options.ipopt import ALIASES, WITHOUT_EFFECT
from pyomo_fw.options.read import read_options
from pyomo_fw.options.text import LARGEST_FILE, parse_options

FILE = '# réglages\ntol 1d-7  # tight\n\n\tmax_iter\t40\noutput_file "my log.txt"\nlinear_solver ma27\n'


def test_strings_and_ipopts_names_are_read():
    given = {"tol": "1D-6", "OF_max_iter": "1e3", "max_wall_time": "2", "halt_on_ampl_error": "yes", "seed": None}
    assert read_options(given) == Options(tol=1e-6, max_iter=1000, timelimit=2.0, halt_on_ampl_error=True)


def test_ipopts_other_options_get_one_notice():
    notes = []
    assert read_options({"linear_solver": "ma57", "mu_init": 1, "resto.tol": 1}, notes.append) == Options()
    (note,) = notes
    assert note.text.endswith("no effect here: linear_solver, mu_init, resto.tol")


def test_no_name_has_two_meanings():
    declared = {field.name for field in fields(Options)}
    assert not declared & WITHOUT_EFFECT
    assert not (declared | WITHOUT_EFFECT) & set(ALIASES)
    assert set(ALIASES.values()) <= declared


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ({"max_itr": 1}, "Did you mean 'max_iter'"),
        ({"linear_slover": "ma27"}, "Did you mean 'linear_solver'"),
        ({"zzz": 1}, "The options are: .*effort"),
        ({3: 1}, "Unknown option 3"),
        ({"tol": "tight"}, "'tol' must be a number > 0, not 'tight'"),
        ({"tol": float("nan")}, "'tol' must be"),
        ({"max_iter": 2.5}, "an integer >= 0"),
        ({"max_wall_time": -1}, "'max_wall_time' must be"),
        ({"callback": "print"}, "a function"),
        ({"dc_split": "fg"}, "a pair"),
        ({"output_file": 1}, "a file name"),
        ({"option_file_name": "no such file"}, "Cannot read the options file no such file"),
    ],
)
def test_a_bad_option_is_named(given, text):
    with pytest.raises(OptionError, match=text):
        read_options(given)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_an_options_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "ipopt é.opt"
    path.write_bytes(FILE.replace("\n", newline).encode(encoding))
    options = read_options({"option_file_name": path, "maxit": 7})
    assert options == Options(tol=1e-7, max_iter=7, output_file="my log.txt", option_file_name=str(path))


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (b"tol 1e-6\nmax_iter\n", "line 2: cannot read the setting 'max_iter'"),
        (b"\n\ntoll 1\n", "line 3: Unknown option 'toll'"),
        (b"tol 0,001\n", "line 1: Option 'tol' must be"),
        (b"output_file caf\xe9\n", "line 1: this is not UTF-8"),
        (b"#" * (LARGEST_FILE + 1), "the limit"),
    ],
    ids=["no value", "unknown", "comma", "code page", "too long"],
)
def test_a_fault_in_a_file_gives_the_line(tmp_path, content, text):
    path = tmp_path / "bad.opt"
    path.write_bytes(content)
    with pytest.raises(OptionError, match=text):
        read_options({"option_file_name": path})


def test_a_string_of_settings():
    text = r"""tol=1e-6 seed 3  effort = 2 output_file='C:\my logs\a#1.txt' option_file_name="" # no more"""
    expected = {"tol": "1e-6", "seed": "3", "effort": "2", "output_file": r"C:\my logs\a#1.txt", "option_file_name": ""}
    assert parse_options(text) == expected
    assert parse_options('"tol=1 seed=2"') == {"tol": "1", "seed": "2"}
    assert parse_options("output_file=run#2.log") == {"output_file": "run#2.log"}
    for broken in ("tol", "tol=", "output_file='open", "=3", "tol= seed=2"):
        with pytest.raises(OptionError, match="cannot read"):
            parse_options(broken)
