"""A curve fitted to six readings, with standard errors."""

import pyomo.environ as pyo

readings = [10.1, 6.0, 3.8, 2.1, 1.4, 0.8]
model = pyo.ConcreteModel()
start = model.start = pyo.Var(initialize=10)
rate = model.rate = pyo.Var(initialize=1)
squares = [(y - start * pyo.exp(-rate * t)) ** 2 for t, y in enumerate(readings)]
model.misfit = pyo.Objective(expr=sum(squares))
model.stderr = pyo.Suffix(direction=pyo.Suffix.IMPORT)

pyo.SolverFactory("loqo").solve(model, options={"stderr": 1})
for x in start, rate:
    print(f"{x.name}: {x.value:.4f} +- {model.stderr[x]:.4f}")
