* The linear part of fac_loc2.c. Each L row limits the squared distance to a factory.
NAME          fac_loc2
ROWS
 L  reach1
 L  reach2
 N  distance
COLUMNS
    east      distance  0
    north     distance  0
RHS
    rhs       reach1    9              reach2    4
BOUNDS
 FR bound     east
 FR bound     north
ENDATA
