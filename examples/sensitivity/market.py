"""How a production plan moves with a price."""

import pyomo.environ as pyo

model = pyo.ConcreteModel()
price = model.price = pyo.Var()
make = model.make = pyo.Var([1, 2], within=pyo.NonNegativeReals)
profit = price * make[1] + 8 * make[2] - make[1] ** 2 - make[2] ** 2
model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
model.capacity = pyo.Constraint(expr=make[1] + make[2] <= 6)
model.fix_price = pyo.Constraint(expr=price == 10)

for name in "sens_state_0", "sens_state_1", "sens_state_value_1", "sens_init_constr":
    model.add_component(name, pyo.Suffix(direction=pyo.Suffix.EXPORT))
model.sens_sol_state_1 = pyo.Suffix(direction=pyo.Suffix.IMPORT)
model.sens_state_0[price] = model.sens_state_1[price] = 1
model.sens_state_value_1[price] = 11
model.sens_init_constr[model.fix_price] = 1

pyo.SolverFactory("loqo").solve(model, options={"run_sens": "yes"})
for x in make.values():
    print(f"{x.name}: {x.value:g}, then {model.sens_sol_state_1[x]:g}")
