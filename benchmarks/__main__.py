"""Compare pyomo-fw with IPOPT, IPOPT with 32 starts, SCIP and POUNCE, in one process and one run.

  python -m benchmarks                                   generated problems
  python -m benchmarks --problems PATH                   the public suites
  python -m benchmarks --problems PATH --suite linear --solver fw pounce

Other measurements are modules of their own, as in `python -m benchmarks.scaling --help`:

  engineering   reactors, estimation, control and pooling beside POUNCE: values, multipliers and time
  executable    the executable beside the plugin: values and multipliers
  exploration   the three kinds of exploration at equal time
  large         the largest public models, beside writing their .nl file and beside POUNCE
  scaling       time and memory at 10,000 and 100,000 variables
  startup       the first compilation, and the start of a later process
  workers       two workers beside one
"""

from benchmarks import output, problems, solvers, trials
from pyomo_fw.errors import OptionError
from pyomo_fw.options.read import read_options
from pyomo_fw.options.text import parse_options


def main() -> None:
    parser = output.parser(__doc__)
    parser.prog = "python -m benchmarks"
    problems.add_arguments(parser)
    names = f"{', '.join(solvers.NAMES)}; times are compared with the first one's"
    default = ["vcg", *solvers.PEERS]
    parser.add_argument("--solver", nargs="+", choices=solvers.NAMES, default=default, metavar="SOLVER", help=names)
    parser.add_argument("--timelimit", type=problems.positive(float), default=5.0, metavar="SECONDS")
    parser.add_argument("--options", default="", metavar="TEXT", help="for our solvers, as in 'effort=2 seed=1'")
    arguments = parser.parse_args()
    try:
        options = parse_options(arguments.options)
        read_options(options)
        from benchmarks import plot
    except OptionError as error:
        parser.error(str(error))
    except ImportError:
        parser.error("the plot needs matplotlib. Install it with: pip install -e '.[benchmark]'")

    entrants = {
        name: solvers.named(name, arguments.timelimit, **({} if name in solvers.PEERS else options))
        for name in arguments.solver
    }
    results = trials.compare(problems.chosen(arguments), entrants)
    plot.draw(results, arguments.output / "comparison.png", solvers.WHAT_IS_TIMED)
    limit = f"The limit is {arguments.timelimit:g} s a problem; ipopt32 begins no start after it."
    ours = f"Our options: {f'workers=1 {arguments.options}'.strip()}."
    output.publish_trials(arguments.output / "comparison", results, f"{solvers.WHAT_IS_TIMED} {limit} {ours}")


if __name__ == "__main__":
    main()
