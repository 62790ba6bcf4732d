"""The estimator's defaults beside MiniSom and ugtm, and its rule for beta on other data."""

from functools import partial

import numpy as np
from minisom import MiniSom
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist
from scipy.special import logsumexp
from sklearn import datasets
from sklearn.manifold import trustworthiness
from sklearn.preprocessing import scale
from ugtm import ugtm_core, ugtm_gtm

import elastinet as en
from benchmarks.measure import print_table, public_data, timed

SEEDS = range(5)


def best_score(nodes: np.ndarray, test: np.ndarray) -> float:
    """A peer's mean log-likelihood, with the sigma that suits the test rows best."""
    squares = cdist(test, nodes, "sqeuclidean")

    def loss(log_variance: float) -> float:
        logs = logsumexp(-squares / (2 * np.exp(log_variance)), axis=1, b=1 / len(nodes))
        return test.shape[1] / 2 * (log_variance + np.log(2 * np.pi)) - logs.mean()

    return -minimize_scalar(loss, bounds=(-15, 10), method="bounded").fun


def ours(rows: np.ndarray, seed: int) -> tuple:
    model = en.GeneralisedElasticNet(random_state=seed)
    return model.fit_transform(rows), model.score


def som(rows: np.ndarray, seed: int) -> tuple:
    decay = {"sigma": 4, "sigma_decay_function": "linear_decay_to_one"}
    model = MiniSom(20, 20, rows.shape[1], random_seed=seed, **decay)
    model.random_weights_init(rows)
    model.train(rows, 20 * len(rows), random_order=True)
    nodes = model.get_weights().reshape(400, -1)
    winners = np.unravel_index(cdist(rows, nodes).argmin(axis=1), (20, 20))
    return np.column_stack(winners), partial(best_score, nodes)


def gtm(basis: int, rows: np.ndarray, seed: int) -> tuple:
    """ugtm's default has 4x4 basis functions; with 10x10 it does much better on a 20x20 map."""
    start = ugtm_gtm.initialize(rows, 20, basis, 0.3, seed)
    model = ugtm_gtm.optimize(rows, start, 0.1, 200, verbose=False)
    return model.matMeans, partial(best_score, model.matY.T)


def errors(places: np.ndarray, labels: np.ndarray) -> int:
    """Leave-one-out errors of the nearest neighbour in the embedding."""
    distances = cdist(places, places) + np.diag(np.full(len(places), np.inf))
    return int((labels[distances.argmin(axis=1)] != labels).sum())


def against_peers() -> None:
    folder = public_data() / "oilflow"
    oil = [np.loadtxt(folder / f"{k}.csv", delimiter=",", skiprows=1) for k in ("train", "test")]
    digits, classes = datasets.load_digits(return_X_y=True)
    ours(digits[:50], 0)
    table = []
    for name, rows, labels, test in (
        ("Oil flow", oil[0][:, :12], oil[0][:, 12], oil[1][:, :12]),
        ("Digits", digits[:1200], classes[:1200], digits[1200:]),
    ):
        for peer, method in (
            ("elastinet", ours),
            ("MiniSom", som),
            ("ugtm", partial(gtm, 4)),
            ("ugtm, 10x10 basis", partial(gtm, 10)),
        ):
            fits = [timed(partial(method, rows, seed)) for seed in SEEDS]
            counts = [errors(places, labels) for _, (places, _) in fits]
            trust = np.median([trustworthiness(rows, p, n_neighbors=10) for _, (p, _) in fits])
            score = np.median([scorer(test) for _, (_, scorer) in fits])
            seconds = np.median([seconds for seconds, _ in fits])
            spread = f"{np.median(counts):.0f} ({min(counts)}-{max(counts)})"
            table.append([name, peer, spread, f"{trust:.3f}", f"{score:.2f}", f"{seconds:.2f}"])
    print_table(
        ["Data", "Method", "1-NN errors", "Trustworthiness", "Test log-likelihood", "Seconds"],
        table,
    )


def one_pass() -> None:
    rows = np.random.default_rng(0).normal(size=(100_000, 16)) * 0.85 ** np.arange(16)
    annealer = en.Annealer(rows, en.Net.grid((32, 32)), sigmas=[0.5] * 4)
    annealer.step()
    start = ugtm_gtm.initialize(rows[:2000], 32, 10, 0.3)

    def peer() -> None:
        """The body of ugtm's loop, without its likelihood."""
        distances = ugtm_core.createDistanceMatrix(start.matY, rows)
        shares = ugtm_core.createRMatrix(ugtm_core.createPMatrix(distances, start.betaInv, 16))
        mass = ugtm_core.createGMatrix(shares)
        ugtm_core.optimWMatrix(shares, start.matPhiMPlusOne, mass, rows, start.betaInv, 0.1)
        ugtm_core.optimBetaInv(shares, distances, 16)

    mine, theirs = timed(annealer.step, 3)[0], timed(peer, 3)[0]
    row = ["N = 100,000, D = 16, 32x32", f"{theirs:.2f}", f"{mine:.2f}", f"{theirs / mine:.1f}x"]
    print_table(["One pass", "ugtm, s", "Ours, s", "Speed-up"], [row])


def the_rule_elsewhere() -> None:
    factors, table = (1 / 16, 1 / 4, 1, 4, 16), []
    for name, data in (
        ("Iris", datasets.load_iris().data),
        ("Wine", scale(datasets.load_wine().data)),
        ("Diabetes", scale(datasets.load_diabetes().data)),
        ("Breast cancer", scale(datasets.load_breast_cancer().data)),
        ("S-curve", datasets.make_s_curve(3000, noise=0.05, random_state=0)[0]),
        ("Swiss roll", datasets.make_swiss_roll(15_000, noise=0.5, random_state=0)[0]),
    ):
        train, test = np.split(np.random.default_rng(0).permutation(data), [2 * len(data) // 3])
        models = [en.GeneralisedElasticNet(stiffness=f).fit(train) for f in factors]
        scores = [model.score(test) for model in models]
        scores += [best_score(models[2].centroids_, test), som(train, 0)[1](test)]
        table.append([name, len(train), *(f"{s:.2f}" if s > -1000 else "< -1000" for s in scores)])
    print_table(
        [
            "Test log-likelihood",
            "Rows",
            "1/16",
            "1/4",
            "Default",
            "4",
            "16",
            "Default*",
            "MiniSom*",
        ],
        table,
    )


if __name__ == "__main__":
    against_peers()
    one_pass()
    the_rule_elsewhere()
