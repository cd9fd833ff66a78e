# How a production plan moves with a price. Run with: ampl market.mod

var price;
var make {1..2} >= 0;

maximize profit: price * make[1] + 8 * make[2] - make[1]^2 - make[2]^2;
subject to capacity: make[1] + make[2] <= 6;
subject to fix_price: price = 10;

suffix sens_state_0 IN;  suffix sens_state_1 IN;
suffix sens_state_value_1 IN;  suffix sens_init_constr IN;
let price.sens_state_0 := 1;  let price.sens_state_1 := 1;
let price.sens_state_value_1 := 11;
let fix_price.sens_init_constr := 1;

option solver loqo, presolve 0, loqo_options 'run_sens=yes';
solve;
display make, make.sens_sol_state_1;
