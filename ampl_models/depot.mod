# A depot site, written with abs, max and a norm. Run with: ampl depot.mod

set SHOPS := 1..3;
param a {SHOPS, 1..2};    # where each shop is
param trips {SHOPS};
param mast {1..2};        # where the radio mast is

var x {1..2};

# Vans follow the street grid. The shop that is furthest away costs extra.
minimize cost:
    sum {j in SHOPS} trips[j] * sum {i in 1..2} abs(x[i] - a[j,i])
    + 2 * max {j in SHOPS} sum {i in 1..2} abs(x[i] - a[j,i]);

subject to in_range: sqrt(sum {i in 1..2} (x[i] - mast[i])^2) <= 5;

data;
param a:  1   2 :=
    1     0   0
    2     2   6
    3     7   1;
param trips := 1 4  2 2  3 1;
param mast := 1 5  2 8;

option solver loqo;
solve;
display x, in_range;
