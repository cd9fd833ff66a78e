"""A method for `scipy.optimize.minimize`."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ._arrays import Vector, finite, lower_bounds, numbers, upper_bounds
from ._scipy_terms import Functions, Objective, PatternGrew, read_constraints
from ._solver import Iteration, Result, Solver

# SciPy's names for options, and ours.
RENAMED = {"maxiter": "iterlim", "disp": "verbose"}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    options: dict[str, Any] | None = None,
    **keywords: Any,
) -> Any:
    """Takes the arguments of `scipy.optimize.minimize`, and serves as its `method`.

    A first derivative that is not a function comes from differences. Unless every second derivative
    is a function, limited-memory BFGS stands in for them all, so `hessp` is not used. Returns an
    `OptimizeResult` whose `status` is loqo's code, and whose `v` has trust-constr's signs.
    """
    from scipy.optimize import OptimizeResult

    x = finite("x0", np.atleast_1d(numbers("x0", x0)))
    lower, upper = _bounds(bounds, len(x))
    inside = np.clip(x, lower, upper)
    objective = Objective(fun, args if isinstance(args, tuple) else (args,), jac, hess)
    given = read_constraints(constraints, inside)
    functions = Functions(objective, [block for block in given if block.fun], inside)
    blocks = functions.blocks + [block for block in given if not block.fun]
    rows: dict[str, Any] = {
        "matrix": sparse.vstack([sparse.csc_array((0, len(x))), *(b.matrix for b in blocks)]),
        "row_lower": np.concatenate([np.empty(0), *(block.lower for block in blocks)]),
        "row_upper": np.concatenate([np.empty(0), *(block.upper for block in blocks)]),
    }
    settings = {
        RENAMED.get(name, name): int(value) if name == "disp" else value
        for name, value in {**(options or {}), **keywords}.items()
        if value is not None
    }
    result = _solve(functions, x, {"lower": lower, "upper": upper, **rows, **settings}, callback)

    ends = np.cumsum([len(block.lower) for block in blocks], dtype=int)
    multipliers = dict(zip(blocks, np.split(-result.duals, ends), strict=False))
    missed = np.maximum(
        rows["row_lower"] - result.row_values, result.row_values - rows["row_upper"]
    )
    violation = float(missed.max(initial=0))
    return OptimizeResult(
        x=result.x,
        fun=result.objective,
        jac=objective.gradient(result.x, result.objective, lower, upper),
        success=result.code == 0,
        status=result.code,
        message=result.message,
        nit=result.iterations,
        v=[multipliers[block] for block in given]
        + ([] if bounds is None else [-result.reduced_costs]),
        optimality=result.dual_infeasibility,
        constr_violation=violation,
        maxcv=violation,
        **objective.counts,
    )


def _solve(
    functions: Functions, x: Vector, arguments: dict[str, Any], callback: Callable[..., Any] | None
) -> Result:
    """A sparse derivative may show a new entry at any point. The solve then goes on from there."""
    stops, earlier, taken = _stopper(callback), 0, 0

    def watch(now: Iteration) -> bool:
        nonlocal x, taken
        x, taken = now.x, now.number
        return now.number > 0 and stops(now, earlier + taken)

    while True:
        try:
            solver = Solver(np.zeros(len(x)), _terms=functions.terms(), **arguments)
            result = solver.solve(x=x, callback=watch)
        except PatternGrew:
            if "iterlim" in arguments:
                arguments["iterlim"] -= taken
            earlier, taken = earlier + taken, 0
        else:
            result.iterations += earlier
            return result


def _stopper(callback: Callable[..., Any] | None) -> Callable[[Iteration, int], bool]:
    """SciPy tells its three kinds of callback apart by their parameters."""
    from scipy.optimize import OptimizeResult

    if callback is None:
        return lambda now, count: False
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:
        parameters = inspect.Signature().parameters
    required = [
        p for p in parameters.values() if p.default is p.empty and p.kind < p.VAR_POSITIONAL
    ]

    def stops(now: Iteration, count: int) -> bool:
        state = OptimizeResult(x=now.x.copy(), fun=now.objective, nit=count)
        try:
            if len(required) == 2:
                return bool(callback(state.x, state))
            elif list(parameters) == ["intermediate_result"]:
                callback(intermediate_result=state)
            else:
                callback(state.x)
        except StopIteration:
            return True
        return False

    return stops


def _bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    if bounds is None:
        lower = upper = None
    elif hasattr(bounds, "lb"):
        lower, upper = np.squeeze(bounds.lb), np.squeeze(bounds.ub)
    else:
        pairs = list(bounds)
        if len(pairs) not in (1, n) or not all(
            np.shape(np.array(p, object)) == (2,) for p in pairs
        ):
            raise ValueError(f"bounds must have a pair (min, max) for each of the {n} variables")
        lower = np.squeeze([-np.inf if low is None else low for low, _ in pairs])
        upper = np.squeeze([np.inf if high is None else high for _, high in pairs])
    return lower_bounds("bounds.lb", lower, n), upper_bounds("bounds.ub", upper, n)
