"""Peak memory of matrix completion: 20,000 by 5,000, with a million known entries. The dense matrix takes 800 MB.

python -m benchmarks.completion [--steps 100]
"""

import argparse
import resource
import sys

from contrib_examples.matrix_completion import complete


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int, default=100)
    result, error = complete((20_000, 5_000), 1_000_000, 3, parser.parse_args().steps)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        f"{result.nit} steps, {result.factors[0].shape[1]} rank-one terms, loss {result.fun:.4g}, gap {result.gap:.4g}"
    )
    print(f"relative error on unseen entries {error:.3f}")
    print(f"peak memory of the process {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
