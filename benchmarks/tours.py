"""Tours against published optima and fast-tsp, with the cities shuffled."""

import csv
import sys
from functools import partial

import numpy as np

import elastinet as en
from benchmarks.measure import print_table, public_data, run_process, timed

NINE = ("eil51", "berlin52", "kroA100", "qa194", "lin318", "pcb442", "uy734", "pr1002", "pr2392")
# The defaults were chosen on the nine. These played no part.
OTHERS = ("eil76", "rat99", "rd100", "d198", "a280", "lu980", "dsj1000", "fnl4461")
LARGE = ("fi10639", "usa13509")
FITS_FAST_TSP = 5000


def records(name: str) -> list[dict[str, str]]:
    with (public_data() / "tsplib" / name).open() as file:
        return list(csv.DictReader(file))


def shuffled(name: str, keep_first: bool = False) -> en.tours.Cities:
    cities = en.files.read_tsplib(public_data() / "tsplib" / f"{name}.tsp")
    rest = np.random.default_rng(0).permutation(np.arange(keep_first, len(cities)))
    return en.tours.Cities.from_coordinates(
        cities.data[[0] * keep_first + list(rest)], cities.metric
    )


def measure(name: str, *, peer: bool) -> list[float]:
    """Percentage excess of the net alone and polished, seconds, and fast-tsp's excess in 2 s."""
    optimum = next(float(row["optimum"]) for row in records("optima.csv") if row["name"] == name)
    cities = shuffled(name)
    seconds, tours = timed(partial(en.tours.solve, cities))
    theirs = np.nan
    if peer and len(cities) <= FITS_FAST_TSP:
        import fast_tsp

        rows = np.arange(len(cities))
        matrix = cities.between(rows[:, None], rows)
        matrix = np.rint(matrix * min(1, 65_535 / matrix.max())).astype(int)  # it takes 16 bits
        theirs = cities.length(fast_tsp.find_tour(matrix.tolist(), 2.0))
    raw, polished, theirs = 100 * (np.array([tours.raw_length, tours.length, theirs]) / optimum - 1)
    return [raw, polished, seconds, theirs]


def shown(name: str, values: list[float]) -> list[str]:
    raw, polished, seconds, theirs = values
    return [
        name,
        f"{raw:.1f}%",
        f"{polished:.2f}%",
        f"{seconds:.1f}",
        "" if np.isnan(theirs) else f"{theirs:.2f}%",
    ]


def min_max() -> None:
    excess = []
    for row in records("minmax_best_known.csv"):
        tours = en.tours.solve(
            shuffled(row["instance"], keep_first=True).data, int(row["salesmen"])
        )
        excess.append(
            100 * (np.array([tours.raw_longest, tours.longest]) / float(row["best_known"]) - 1)
        )
    rows = [
        [name, *(f"{x:.1f}%" for x in f(excess, axis=0))]
        for name, f in (("Mean", np.mean), ("Worst", np.max))
    ]
    print_table([f"{len(excess)} min-max cases", "Net alone", "Polished"], rows)


def growth() -> None:
    sizes, rng = (1000, 10_000, 100_000), np.random.default_rng(0)
    seconds = [timed(partial(en.tours.solve, rng.random((size, 2))))[0] for size in sizes]
    ratios = ["", *(f"{ratio:.1f}" for ratio in np.divide(seconds[1:], seconds[:-1]))]
    rows = [
        [f"{n:,}", f"{s:.1f}", ratio] for n, s, ratio in zip(sizes, seconds, ratios, strict=True)
    ]
    print_table(["Uniform random cities", "Seconds", "Times the row above"], rows)


def main() -> None:
    _, megabytes, printed = run_process("-m", "benchmarks.tours", "pla85900")
    measure("rd100", peer=False), measure("lin318", peer=False)
    found = {name: measure(name, peer=True) for name in (*NINE, *OTHERS, *LARGE)}
    rows = [shown(name, found[name]) for name in NINE]
    rows.append(shown("Mean of the nine", np.mean([found[name] for name in NINE], axis=0)))
    rows.append(shown("Mean of eight others", np.mean([found[name] for name in OTHERS], axis=0)))
    rows += [shown(name, found[name]) for name in LARGE]
    rows.append(shown(f"pla85900, in {megabytes:.0f} MB", list(map(float, printed.split()))))
    print_table(["Instance", "Net alone", "Polished", "Seconds", "fast-tsp, 2 s"], rows)
    min_max()
    growth()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(*measure(sys.argv[1], peer=False))
    else:
        main()
