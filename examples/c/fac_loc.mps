* The linear part of fac_loc.c: two free coordinates and no costs.
NAME          fac_loc
ROWS
 N  distance
COLUMNS
    east      distance  0
    north     distance  0
BOUNDS
 FR bound     east
 FR bound     north
ENDATA
