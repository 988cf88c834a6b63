"""`vcg` with its default exploration, the paper's Voronoi cells and random starts, each given the same time."""

from benchmarks import output, plot, problems, solvers, trials

_AMPLE_EFFORT = 1e6  # so that the clock ends a search, and not its budget of work


def main() -> None:
    parser = output.parser(__doc__)
    problems.add_arguments(parser)
    parser.add_argument("--seconds", type=problems.positive(float), default=0.25, help="for each search")
    arguments = parser.parse_args()
    entrants = {
        kind: solvers.named("vcg", arguments.seconds, exploration=kind, effort=_AMPLE_EFFORT)
        for kind in ("mixed", "voronoi", "random")
    }
    results = trials.compare(problems.chosen(arguments), entrants)
    note = (
        f"Each search has {arguments.seconds:g} s, and the times include translation. "
        "One ends sooner if it proves its optimum, or if a level of Voronoi cells gives no new point."
    )
    plot.draw(results, arguments.output / "exploration.png", note)
    output.publish_trials(arguments.output / "exploration", results, note)


if __name__ == "__main__":
    main()
