"""`loqo.Problem`, used as cyipopt's is."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import loqo

# Hock and Schittkowski's problem 71, with Ipopt's answer.
BOUNDS = {"lb": [1] * 4, "ub": [5] * 4, "cl": [25, 40], "cu": [2e19, 40]}
START, X = [1, 5, 5, 1], [1, 4.74299964, 3.82114998, 1.37940829]
MULT_G, MULT_X_L = [-0.55229366, 0.16146857], [1.08787123, 0, 0, 0]


def near(expected):
    return pytest.approx(expected, abs=1e-6)


class FirstOrder:
    def objective(self, x):
        return x[0] * x[3] * x[:3].sum() + x[2]

    def gradient(self, x):
        a, d, total = x[0], x[3], x[:3].sum()
        return [d * (a + total), a * d, a * d + 1, a * total]

    def constraints(self, x):
        return np.array([x.prod(), x @ x])

    def jacobian(self, x):
        return np.asfortranarray([x.prod() / x, 2 * x])


class SecondOrder(FirstOrder):
    def hessian(self, x, lagrange, obj_factor):
        a, d, last = x[0], x[3], x[0] + x[:3].sum()
        own = np.array([[2 * d, 0, 0, 0], [d, 0, 0, 0], [d, 0, 0, 0], [last, a, a, 0]])
        product = np.tril(x.prod() / np.outer(x, x), -1)
        whole = obj_factor * own + lagrange[0] * product + 2 * lagrange[1] * np.eye(4)
        return whole[np.tril_indices(4)]


class Structured(SecondOrder):
    def jacobianstructure(self):
        return np.tile([0, 1], 4), np.repeat(range(4), 2)

    def jacobian(self, x):
        return super().jacobian(x).T.ravel()

    def hessianstructure(self):
        return [indices[::-1] for indices in np.tril_indices(4)]

    def hessian(self, *arguments):
        return super().hessian(*arguments)[::-1]


def problem(callbacks):
    return loqo.Problem(n=4, m=2, problem_obj=callbacks, **BOUNDS)


@pytest.mark.parametrize("callbacks", [FirstOrder, SecondOrder, Structured])
def test_the_answer_has_ipopts_signs(callbacks):
    nlp = problem(callbacks())
    for option in ("mu_strategy", "adaptive"), (b"tol", 1e-8), ("sb", b"yes"), ("print_level", 0):
        nlp.add_option(*option)
    x, info = nlp.solve(START)
    assert info["status"] == 0 and x == near(X) and info["obj_val"] == near(17.0140173)
    assert info["g"] == near([25, 40]) and info["mult_g"] == near(MULT_G)
    assert info["mult_x_L"] == near(MULT_X_L) and info["mult_x_U"] == near([0] * 4)
    assert (b"first-order" in info["status_msg"]) == (callbacks is FirstOrder)


def test_a_subclass_that_watches_stops_and_starts_warm():
    class Own(SecondOrder, loqo.Problem):
        limit, count = 2, None

        def intermediate(self, mode, count, objective, *figures):
            assert len(figures) == 8
            self.count = count
            return False if count == self.limit else None

    nlp = Own(4, 2, **BOUNDS)
    assert nlp.solve(START)[1]["status"] == 5 and nlp.count == 2
    nlp.limit = None
    x, info = nlp.solve(START)
    cold = nlp.count
    nlp.add_option("warm_start_init_point", "yes")
    assert nlp.solve(x, lagrange=info["mult_g"])[0] == near(X) and nlp.count < cold / 2


def test_a_negative_scaling_maximises():
    class Hill:
        def objective(self, x):
            return -((x[0] - 3) ** 2)

        def gradient(self, x):
            return -2 * (x - 3)

    nlp = loqo.Problem(1, 0, Hill(), lb=[0], ub=[10])
    nlp.add_option("obj_scaling_factor", -1.0)
    assert nlp.solve([5])[0] == near([3])


@pytest.mark.parametrize("name", ["objective", "gradient", "constraints", "jacobian", "hessian"])
@pytest.mark.parametrize("last", [1, 4])
def test_an_exception_comes_through_and_nothing_is_called_after_it(name, last):
    callbacks, calls, mine = SecondOrder(), [], KeyError("mine")

    def failing(*arguments):
        calls.append(name)
        if len(calls) >= last:
            raise mine
        return getattr(SecondOrder(), name)(*arguments)

    setattr(callbacks, name, failing)
    with pytest.raises(KeyError) as caught:
        problem(callbacks).solve(START)
    assert caught.value is mine and len(calls) == last


def test_an_evaluation_error_shortens_the_step():
    class Logarithm:
        refusals = 0

        def objective(self, x):
            if x[0] <= 0:
                self.refusals += 1
                raise loqo.EvaluationError
            return x[0] - np.log(x[0])

        def gradient(self, x):
            return 1 - 1 / x

        def hessian(self, x, lagrange, obj_factor):
            return obj_factor / x**2

    callbacks = Logarithm()
    assert loqo.Problem(1, 0, callbacks).solve([10])[0] == near([1]) and callbacks.refusals


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="lb has shape"):
        loqo.Problem(4, 2, FirstOrder(), **{**BOUNDS, "lb": [1, 1]})
    with pytest.raises(ValueError, match="no method objective"):
        problem(object())
    with pytest.raises(ValueError, match="max_itr"):
        problem(FirstOrder()).add_option("max_itr", 5)
    wrong = Structured()
    wrong.jacobianstructure = lambda: ([0, 2], [0, 0])
    with pytest.raises(ValueError, match="jacobianstructure gives the row 2"):
        problem(wrong).solve(START)
    wrong.jacobianstructure = lambda: ([0, 1], [0, 0])
    with pytest.raises(ValueError, match="jacobian returned 8 values, but must return 2"):
        problem(wrong).solve(START)


def test_a_control_loop_whose_guesses_die_away_along_the_horizon():
    pendulum = runpy.run_path(Path(__file__).parents[2] / "benches/in_process.py")["Pendulum"](200)
    # Each step asserts that it found an optimum.
    iterations = [pendulum.iterations for _ in pendulum.closed_loop(50)]
    assert np.mean(iterations) < 8
