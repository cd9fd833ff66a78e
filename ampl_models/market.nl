g3 1 1 0	# problem market
 4 4 0 0 0	# vars, constraints, objectives, ranges, eqns
 0 0 4 0 3 0	# nonlinear constraints, objectives; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 0 0 0	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0	# discrete variables: binary, integer, nonlinear (b,c,o)
 9 0	# nonzeros in Jacobian, gradients
 15 13	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0
n5
C1
n20
C2
n40
C3
n-120
r
5 3 1
5 3 2
5 3 3
5 1 4
b
0 0 30
0 0 60
0 0 50
2 0
k3
1
3
5
J0 1
3 -1
J1 2
1 0.2
3 -1
J2 2
2 0.5
3 -1
J3 4
0 1
1 1
2 1
3 2
