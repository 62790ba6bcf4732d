"""Accelerated against plain updates, from the end of the paper's cortical run.

The target is the energy that 2,000 plain updates reach at the last sigma. The accelerated rule's
constants were chosen on seed 0 at orders 1 and 2; the other rows were set aside.

    python -m benchmarks.settling [ORDER:SEED ...]
"""

import sys

import elastinet as en
from benchmarks.measure import print_table
from elastinet.cortex.space import space_of

PLAIN_UPDATES = 2000
# A net whose largest move is below this many sigmas is taken to be at rest.
TOLERANCE = 1e-5
CASES = ("1:0", "2:0", "1:1", "2:1", "3:1")
HEADER = (
    "Order",
    "Seed",
    "Plain, s",
    "Evaluations to its energy",
    "Seconds",
    "Fewer evaluations",
    "Less time",
    f"Evaluations to rest ({TOLERANCE:g} sigma)",
    "Seconds",
)


def compare(order: int, seed: int) -> list[object]:
    """One row of the table."""
    start = en.cortex.Experiment(order=order, seed=seed).run()  # which also loads the kernels
    points = space_of(start).stimuli()
    options = {"init": start.centroids, "beta": start.beta}

    # A step reports the energy from which its last update began, so this takes one update more.
    plain = en.anneal(points, start.net, sigmas=[start.sigma], cycles=PLAIN_UPDATES + 1, **options)
    target = plain.history[0]

    update = en.Stage(start.sigma, cycles=1, tolerance=TOLERANCE, accelerate=True)
    fast = en.anneal(points, start.net, sigmas=[update] * 10 * PLAIN_UPDATES, **options).history
    row: list[object] = [order, seed, f"{target.time:.1f}"]
    # The evaluation that step k reports is number k + 1, and was made during the step before.
    reached = next((k for k, step in enumerate(fast) if step.energy <= target.energy), None)
    if reached is None:
        row += ["ended in a higher minimum", "", "", ""]
    else:
        evaluations = reached + 1
        seconds = fast[reached - 1].time
        row += [evaluations, f"{seconds:.2f}"]
        row += [f"{PLAIN_UPDATES / evaluations:.1f}x", f"{target.time / seconds:.1f}x"]
    at_rest = fast[-1].movement < TOLERANCE
    return [*row, len(fast) + 1 if at_rest else "not reached", f"{fast[-1].time:.1f}"]


def main() -> None:
    cases = [case.split(":") for case in sys.argv[1:] or CASES]
    print_table(HEADER, [compare(int(order), int(seed)) for order, seed in cases])


if __name__ == "__main__":
    main()
