# The price of power at which supply meets demand. Run with: ampl market.mod

set PLANTS;
param cost {PLANTS};        # of the first unit
param slope {PLANTS};       # the rise in that cost for each unit made
param capacity {PLANTS};

var make {PLANTS};
var price;

# A plant that would lose money is idle, one that gains runs flat out, and any other breaks even.
subject to margin {p in PLANTS}:
    0 <= make[p] <= capacity[p] complements cost[p] + slope[p] * make[p] - price;

# Supply exceeds demand only if power is free.
subject to market:
    price >= 0 complements sum {p in PLANTS} make[p] >= 120 - 2 * price;

data;
param: PLANTS: cost slope capacity :=
    hydro       5   0     30
    coal       20   0.2   60
    gas        40   0.5   50;

option solver loqo;
solve;
display make, price;
