"""Small .nl files, and the means to write and evaluate others."""

import re
import struct

import numpy as np
import pyomo.environ as pyo

from pyomo_fw.algebra.lower import compile_tape
from pyomo_fw.ampl.reader import read_nl

# With d = 2 x1 + x0^2: maximise 3 x0 - d - exp(x2), subject to 1 <= d + x2 <= 5 and x0 - x1 = 0.5.
SAMPLE = """\
g3 1 1 0\t# problem sample
 3 2 1 1 1\t# vars, constraints, objectives, ranges, eqns
 1 1
 0 0
 2 3 2
 0 0 0 1
 0 0 0 0 0
 5 3
 0 0
 1 0 0 0 0
S4 1 scaling_factor
0 2.5
V3 1 0
1 2
o5\t#^
v0
s2
C0
v3
C1
n0
O0 1
o16
o54
3
v3
o44
v2
l0
d1
0 0.5
x2
0 0.25
2 -1
r
0 1 5
4 0.5
b
3
2 -4
1 0.125
k2
2
4
J0 3
0 0
1 0
2 1
J1 2
0 1
1 -1
G0 3
0 3
1 0
2 0
"""


def objective_file(lines, variables=2, defined=0):
    """A file with free variables and no rows. `lines` are its segments, with | for a line end."""
    header = f"g3 1 1 0|{variables} 0 1 0 0|0 1|0 0|0 {variables} 0|0 0 0 1|0 0 0 0 0|0 0|0 0|{defined} 0 0 0 0"
    return f"{header}|{lines}|b|{'3|' * variables}".replace("|", "\n")


def as_binary(text, order="<"):
    lines = [re.sub(r"\s*#.*", "", line) for line in text.splitlines()]
    header = ["b" + lines[0][1:], *lines[1:5], f" 0 0 {'<>'.index(order) + 1} 1", *lines[6:10], ""]
    data, segment = "\n".join(header).encode(), ""
    for line in lines[10:]:
        letter = line[0] if line[0].isalpha() or segment in "rb" else ""
        words = line[len(letter) :].split()
        segment = letter if letter.isalpha() and letter not in "ovnsl" else segment
        data += letter.encode()
        for position, word in enumerate(words):
            if word[0].isalpha():
                data += struct.pack(order + "i", len(word)) + word.encode()
            elif letter == "n" or letter.isdigit() or (not letter and position == 1):
                data += struct.pack(order + "d", float(word))
            else:
                data += struct.pack(order + ("h" if letter == "s" else "i"), int(word))
    return data


def read(folder, content, **arguments):
    path = folder / "model.nl"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_nl(path, **arguments)[0]


def values(model, x):
    """The objective, then the rows."""
    return compile_tape([model.objective, *model.rows], len(model.lower)).values(np.array(x, float))


def written(folder, model):
    path = folder / "model.nl"
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    return path


def bounded(sense=pyo.minimize):
    """The optimum is x = (1, 2, 0.5), on a lower bound, an upper bound and the row, with multipliers 2, -4 and 1."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2, 3], bounds=lambda _, i: {1: (1, 9), 2: (None, 2), 3: (None, None)}[i])
    m.row = pyo.Constraint(expr=m.x[3] >= 0.5)
    m.slack = pyo.Constraint(expr=m.x[1] * m.x[3] <= 100)
    m.cost = pyo.Objective(expr=int(sense) * (m.x[1] ** 2 + (m.x[2] - 4) ** 2 + m.x[3] ** 2), sense=sense)
    return m
