"""Tours against published optima and fast-tsp, with the cities shuffled."""

import csv
import json
import sys
from functools import partial
from typing import NamedTuple

import numpy as np

import elastinet as en
from benchmarks.measure import print_table, public_data, run_process, timed

NINE = ("eil51", "berlin52", "kroA100", "qa194", "lin318", "pcb442", "uy734", "pr1002", "pr2392")
# The defaults were chosen on the nine. These played no part.
OTHERS = ("eil76", "rat99", "rd100", "d198", "a280", "lu980", "dsj1000", "fnl4461")
LARGE = ("fi10639", "usa13509")
LARGEST = "pla85900"

# fast-tsp takes the whole matrix, as lists of 16-bit integers.
FAST_TSP_CITIES = 5000
FAST_TSP_DISTANCE = 2**16 - 1
FAST_TSP_SECONDS = 2.0


class Score(NamedTuple):
    """Percentages above the optimum, and our time. ``peer`` is NaN if fast-tsp was not run."""

    raw: float
    polished: float
    seconds: float
    peer: float

    def row(self, name: str) -> list[str]:
        peer = "" if np.isnan(self.peer) else f"{self.peer:.2f}%"
        return [name, f"{self.raw:.1f}%", f"{self.polished:.2f}%", f"{self.seconds:.1f}", peer]


def records(name: str) -> list[dict[str, str]]:
    with (public_data() / "tsplib" / name).open() as file:
        return list(csv.DictReader(file))


def shuffled(name: str, *, keep_depot: bool = False) -> en.tours.Cities:
    """An instance in a random order, since many files list their cities along a good tour."""
    cities = en.files.read_tsplib(public_data() / "tsplib" / f"{name}.tsp")
    rows = np.arange(len(cities))
    first = 1 if keep_depot else 0
    rows[first:] = np.random.default_rng(0).permutation(rows[first:])
    return en.tours.Cities.from_coordinates(cities.data[rows], cities.metric)


def excess(length: float, best: float) -> float:
    return 100 * (length / best - 1)


def fast_tsp_length(cities: en.tours.Cities) -> float:
    import fast_tsp

    rows = np.arange(len(cities))
    matrix = cities.between(rows[:, None], rows)
    scale = min(1, FAST_TSP_DISTANCE / matrix.max())
    whole = np.rint(matrix * scale).astype(int)
    return cities.length(fast_tsp.find_tour(whole.tolist(), FAST_TSP_SECONDS))


def score(name: str, *, peer: bool) -> Score:
    optima = {row["name"]: row["optimum"] for row in records("optima.csv")}
    optimum = float(optima[name])
    cities = shuffled(name)
    seconds, tours = timed(partial(en.tours.solve, cities))
    theirs = np.nan
    if peer and len(cities) <= FAST_TSP_CITIES:
        theirs = fast_tsp_length(cities)
    return Score(
        raw=excess(tours.raw_length, optimum),
        polished=excess(tours.length, optimum),
        seconds=seconds,
        peer=excess(theirs, optimum),
    )


def one_salesman() -> None:
    # The largest runs in a process of its own, so that its memory can be measured.
    _, megabytes, printed = run_process("-m", "benchmarks.tours", LARGEST)
    for name in ("rd100", "lin318"):  # these load the kernels
        score(name, peer=False)
    scores = {name: score(name, peer=True) for name in (*NINE, *OTHERS, *LARGE)}

    def mean(names: tuple[str, ...]) -> Score:
        return Score(*np.mean([scores[name] for name in names], axis=0))

    rows = [scores[name].row(name) for name in NINE]
    rows.append(mean(NINE).row("Mean of the nine"))
    rows.append(mean(OTHERS).row("Mean of eight others"))
    rows += [scores[name].row(name) for name in LARGE]
    rows.append(Score(*json.loads(printed)).row(f"{LARGEST}, in {megabytes:.0f} MB"))
    print_table(["Instance", "Net alone", "Polished", "Seconds", "fast-tsp, 2 s"], rows)


def several_salesmen() -> None:
    raw = []
    polished = []
    for case in records("minmax_best_known.csv"):
        # These cases are measured without rounding, so only the coordinates are passed.
        coordinates = shuffled(case["instance"], keep_depot=True).data
        tours = en.tours.solve(coordinates, int(case["salesmen"]))
        best = float(case["best_known"])
        raw.append(excess(tours.raw_longest, best))
        polished.append(excess(tours.longest, best))
    rows = [
        ["Mean", f"{np.mean(raw):.1f}%", f"{np.mean(polished):.1f}%"],
        ["Worst", f"{max(raw):.1f}%", f"{max(polished):.1f}%"],
    ]
    print_table([f"{len(raw)} min-max cases", "Net alone", "Polished"], rows)


def growth() -> None:
    rng = np.random.default_rng(0)
    rows = []
    previous = None
    for size in (1000, 10_000, 100_000):
        seconds, _ = timed(partial(en.tours.solve, rng.random((size, 2))))
        ratio = "" if previous is None else f"{seconds / previous:.1f}"
        rows.append([f"{size:,}", f"{seconds:.1f}", ratio])
        previous = seconds
    print_table(["Uniform random cities", "Seconds", "Times the row above"], rows)


def main() -> None:
    one_salesman()
    several_salesmen()
    growth()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(score(sys.argv[1], peer=False)))
    else:
        main()
