# A curve fitted to six readings, with standard errors. Run with: ampl decay.mod

param y {0..5};
var start := 10;
var rate := 1;

minimize misfit: sum {t in 0..5} (y[t] - start * exp(-rate * t))^2;

data;
param y := 0 10.1  1 6.0  2 3.8  3 2.1  4 1.4  5 0.8;

option solver loqo, loqo_options 'stderr=1';
solve;
display start, start.stderr, rate, rate.stderr;
