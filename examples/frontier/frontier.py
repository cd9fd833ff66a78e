"""Traces the efficient frontier of the markowitz model: one solve for each mu, spread by Dask.

Every worker needs Pyomo, NumPy, and loqo on its PATH.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from distributed import Client, as_completed
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray
from tqdm import tqdm

# From nearly all in the best asset to nearly no risk.
LEAST_MU, GREATEST_MU = 0.03, 10
# A smaller share of wealth does not count as a holding.
LEAST_HOLDING = 0.001

Returns = NDArray[np.float64]  # a row for each period, a column for each asset


class Portfolio(NamedTuple):
    mu: float
    mean: float
    risk: float  # the standard deviation of the return
    holdings: int


def best_portfolio(mu: float, returns: Returns) -> Portfolio:
    means = returns.mean(axis=0)
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(len(means)), within=pyo.NonNegativeReals)
    reward = sum(means[j] * x[j] for j in x)
    variation = sum(sum(deviations[j] * x[j] for j in x) ** 2 for deviations in returns - means)
    model.cost = pyo.Objective(expr=mu * variation - reward)
    model.budget = pyo.Constraint(expr=sum(x.values()) == 1)

    # The cluster already keeps every core busy.
    results = pyo.SolverFactory("loqo").solve(model, options={"threads": 1})
    pyo.assert_optimal_termination(results)

    shares = np.array([x[j].value for j in x])
    history = returns @ shares
    holdings = int((shares > LEAST_HOLDING).sum())
    return Portfolio(mu, float(history.mean()), float(history.std()), holdings)


def sweep(client: Client, returns: Returns, points: int) -> list[Portfolio]:
    mus = np.geomspace(LEAST_MU, GREATEST_MU, points).tolist()
    solves = client.map(best_portfolio, mus, returns=returns)
    finished = tqdm(as_completed(solves), total=points, unit="solve")
    return sorted(solve.result() for solve in finished)


def draw(frontier: list[Portfolio], returns: Returns, picture: Path) -> None:
    mus, means, risks, _ = zip(*frontier, strict=True)
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.add_subplot()
    axes.scatter(returns.std(axis=0), returns.mean(axis=0), s=8, c="silver", label="Single assets")
    axes.plot(risks, means, color="black", linewidth=1, zorder=1, label="Efficient frontier")
    dots = axes.scatter(risks, means, s=24, c=mus, norm=LogNorm())
    figure.colorbar(dots, label="mu, the weight of risk")
    axes.set(xlabel="Risk (standard deviation of the return)", ylabel="Mean return")
    axes.set_title(f"{len(frontier)} optimal portfolios of {returns.shape[1]} assets")
    axes.legend(loc="lower left")
    figure.savefig(picture, dpi=110)


def connect(scheduler: str | None) -> Client:
    if scheduler:
        return Client(scheduler)
    return Client(host="127.0.0.1", threads_per_worker=1, dashboard_address=None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=500)
    parser.add_argument("--periods", type=int, default=20)
    parser.add_argument("--points", type=int, default=40, help="how many values of mu")
    parser.add_argument("--scheduler", help="a Dask scheduler's address (default: a local cluster)")
    parser.add_argument("--picture", type=Path, default=Path("frontier.png"))
    args = parser.parse_args()
    if min(args.assets, args.periods, args.points) < 2:
        parser.error("--assets, --periods and --points must be at least 2")

    returns = np.random.default_rng(seed=1).random((args.periods, args.assets))
    with connect(args.scheduler) as client:
        if any(threads > 1 for threads in client.nthreads().values()):
            parser.error("Pyomo is not thread-safe: start the workers with --nthreads 1")
        frontier = sweep(client, returns, args.points)
    print(f"{'mu':>10} {'mean':>10} {'risk':>10} {'holdings':>10}")
    for mu, mean, risk, holdings in frontier:
        print(f"{mu:10.4f} {mean:10.6f} {risk:10.6f} {holdings:10}")
    draw(frontier, returns, args.picture)


if __name__ == "__main__":
    main()
