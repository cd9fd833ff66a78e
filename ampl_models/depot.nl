g3 1 1 0	# problem depot
 2 1 1 0 0	# vars, constraints, objectives, ranges, eqns
 1 1	# nonlinear constraints, objectives
 0 0	# network constraints: nonlinear, linear
 2 2 2	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0	# discrete variables: binary, integer, nonlinear (b,c,o)
 2 2	# nonzeros in Jacobian, gradients
 8 4	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0
o39
o0
o5
o0
n-5
v0
n2
o5
o0
n-8
v1
n2
O0 0
o54
4
o2
n4
o0
o15
v0
o15
v1
o2
n2
o0
o15
o0
n-2
v0
o15
o0
n-6
v1
o0
o15
o0
n-7
v0
o15
o0
n-1
v1
o2
n2
o12
3
o0
o15
v0
o15
v1
o0
o15
o0
n-2
v0
o15
o0
n-6
v1
o0
o15
o0
n-7
v0
o15
o0
n-1
v1
r
1 5
b
3
3
k1
1
J0 2
0 0
1 0
G0 2
0 0
1 0
