"""Times loops of control problems from Python: QPs beside PIQP, and callbacks beside cyipopt.

Both solvers get the same problems at their default tolerances, and their answers must agree. Each
figure is processor time, the least of several passes. A peer that is not installed is left out.
"""

import argparse
import json
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import linalg, sparse

import loqo

# Takes the state, and returns the objective, x and the iterations.
Controller = Callable[[Any], tuple[float, Any, int]]


class Masses:
    """A chain of masses on springs, each with a bounded force, and with bounded states."""

    def __init__(self, count: int, horizon: int) -> None:
        self.states, self.forces = 2 * count, count
        springs = np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count)
        zero, one = np.zeros((count, count)), np.eye(count)
        rates = np.block([[zero, one, zero], [springs, zero, one], [zero, zero, zero]])
        self.dynamics = linalg.expm(0.25 * rates)[: self.states]
        # The variables are the states at each time, and then the forces.
        of_state, of_force = np.split(self.dynamics, [self.states], axis=1)
        earlier = sparse.eye(horizon + 1, k=-1).tocsc()
        self.first_force = self.states * (horizon + 1)
        on_states = sparse.eye(self.first_force) - sparse.kron(earlier, of_state)
        rows = sparse.hstack([on_states, -sparse.kron(earlier[:, :-1], of_force)])
        self.matrix = sparse.csc_matrix(rows)
        self.matrix.eliminate_zeros()
        sizes = [self.first_force, count * horizon]
        self.quadratic = sparse.diags(np.repeat([1.0, 0.1], sizes)).tocsc()
        self.limits = np.repeat([4.0, 0.5], sizes)

    def right_side(self, state: Any) -> Any:
        return np.concatenate([state, np.zeros(self.first_force - self.states)])

    def by_loqo(self) -> Controller:
        cost, most = np.zeros_like(self.limits), self.limits
        solver = loqo.Solver(
            cost, quadratic=self.quadratic, matrix=self.matrix, lower=-most, upper=most
        )

        def control(state: Any) -> tuple[float, Any, int]:
            b = self.right_side(state)
            solver.update(row_lower=b, row_upper=b)
            result = solver.solve()
            assert result.status == "optimal"
            return result.objective, result.x, result.iterations

        return control

    def by_piqp(self) -> Controller:
        piqp = import_module("piqp")
        solver, b = piqp.SparseSolver(), np.zeros(self.first_force)
        cost = np.zeros_like(self.limits)
        solver.setup(self.quadratic, cost, self.matrix, b, x_l=-self.limits, x_u=self.limits)

        def control(state: Any) -> tuple[float, Any, int]:
            solver.update(b=self.right_side(state))
            assert solver.solve() == piqp.PIQP_SOLVED
            result = solver.result
            return result.info.primal_obj, result.x, result.info.iter

        return control

    def closed_loop(self, steps: int) -> Iterator[Any]:
        """Noise at every step, and every 25 steps a new state that saturates the forces."""
        random, control = np.random.default_rng(0), self.by_loqo()
        for step in range(steps):
            if step % 25 == 0:
                state = random.uniform(-1.5, 1.5, self.states)
            yield state
            force = control(state)[1][self.first_force :][: self.forces]
            state = self.dynamics @ np.concatenate([state, force])
            state += random.normal(0, 0.05, self.states)


class Pendulum:
    """Swings to the upright with a bounded torque. The variables are angles, speeds and torques."""

    STEP = 0.1

    def __init__(self, horizon: int) -> None:
        self.horizon, self.n, self.m = horizon, 3 * horizon + 2, 2 * horizon
        self.angle = np.arange(horizon)
        self.speed, self.torque = self.angle + horizon + 1, self.angle + 2 * horizon + 2
        self.weights = np.repeat([1.0, 0.1, 0.01], [horizon + 1, horizon + 1, horizon])
        h = self.STEP
        self.constant_slopes = np.repeat([1.0, -1, -h, 1, -1, -h], horizon)
        self.iterations = 0

    def objective(self, x: Any) -> float:
        return float(self.weights @ x**2 / 2)

    def gradient(self, x: Any) -> Any:
        return self.weights * x

    def constraints(self, x: Any) -> Any:
        angle, speed, h = x[self.angle], x[self.speed], self.STEP
        turned = x[self.angle + 1] - angle - h * speed
        sped = x[self.speed + 1] - speed - h * (x[self.torque] + np.sin(angle))
        return np.concatenate([turned, sped])

    def jacobianstructure(self) -> tuple[Any, Any]:
        angle, speed, second = self.angle, self.speed, self.angle + self.horizon
        columns = [angle + 1, angle, speed, speed + 1, speed, self.torque, angle]
        return np.concatenate([angle] * 3 + [second] * 4), np.concatenate(columns)

    def jacobian(self, x: Any) -> Any:
        return np.concatenate([self.constant_slopes, -self.STEP * np.cos(x[self.angle])])

    def hessianstructure(self) -> tuple[Any, Any]:
        return np.arange(self.n), np.arange(self.n)

    def hessian(self, x: Any, lagrange: Any, obj_factor: float) -> Any:
        diagonal = obj_factor * self.weights
        diagonal[self.angle] += self.STEP * lagrange[self.horizon :] * np.sin(x[self.angle])
        return diagonal

    def intermediate(self, mode: int, count: int, *figures: float) -> None:
        self.iterations = count

    def by(self, module: str) -> Controller:
        """The same code for both: a new problem at each step, from the last step's x."""
        problem, x = import_module(module).Problem, np.zeros(self.n)
        upper = np.repeat([2e19, 2e19, 1.5], [self.horizon + 1, self.horizon + 1, self.horizon])
        first, zeros = [0, self.horizon + 1], np.zeros(self.m)

        def control(state: Any) -> tuple[float, Any, int]:
            nonlocal x
            lb, ub = -upper, upper.copy()
            lb[first] = ub[first] = x[first] = state
            nlp = problem(self.n, self.m, self, lb, ub, zeros, zeros)
            nlp.add_option("print_level", 0)
            nlp.add_option("sb", "yes")
            x, info = nlp.solve(x)
            assert info["status"] == 0
            return info["obj_val"], x, self.iterations

        return control

    def closed_loop(self, steps: int) -> Iterator[Any]:
        random, control = np.random.default_rng(0), self.by("loqo")
        for step in range(steps):
            if step % 25 == 0:
                state = random.uniform(-2, 2, 2)
            yield state
            state = control(state)[1][[1, self.horizon + 2]] + random.normal(0, 0.05, 2)


def compare(
    name: str, states: list[Any], makers: dict[str, Callable[[], Controller]], passes: int
) -> None:
    makers = {solver: make for solver, make in makers.items() if find_spec(solver)}
    seconds, answers = dict.fromkeys(makers, np.inf), {}
    for solver in list(makers) * passes:
        control, began = makers[solver](), time.process_time()
        answers[solver] = [control(state) for state in states]
        seconds[solver] = min(seconds[solver], time.process_time() - began)
    for solver, found in answers.items():
        objectives, points, iterations = zip(*found, strict=True)
        ours = [answer[0] for answer in answers["loqo"]]
        np.testing.assert_allclose(objectives, ours, rtol=1e-5, atol=1e-7)
        figures = {
            "model": name,
            "variables": len(points[0]),
            "solver": solver,
            "ms_per_step": round(1e3 * seconds[solver] / len(states), 3),
            "iterations_per_step": round(float(np.mean(iterations)), 1),
        }
        print(json.dumps(figures), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=100)
    parser.add_argument("--passes", type=int, default=5)
    arguments = parser.parse_args()
    for masses in Masses(2, 20), Masses(6, 30):
        states = list(masses.closed_loop(arguments.steps))
        compare(
            "masses", states, {"loqo": masses.by_loqo, "piqp": masses.by_piqp}, arguments.passes
        )
    for pendulum in Pendulum(40), Pendulum(200):
        makers: dict[str, Any] = {name: partial(pendulum.by, name) for name in ("loqo", "cyipopt")}
        compare("pendulum", list(pendulum.closed_loop(arguments.steps)), makers, arguments.passes)


if __name__ == "__main__":
    main()
