* The linear part of utility.c. Y1 to Y3 are the returns of the portfolio in three equally likely
* years. The venture doubles in two of them and is lost in the third.
NAME          utility
ROWS
 N  regret
 E  budget
 E  year1
 E  year2
 E  year3
COLUMNS
    Y1        year1     -1
    Y2        year2     -1
    Y3        year3     -1
    cash      budget    1              year1     1
    cash      year2     1              year3     1
    venture   budget    1              year1     2
    venture   year2     2
    bond      budget    1              year1     1.1
    bond      year2     0.9            year3     0.8
RHS
    rhs       budget    1
BOUNDS
 FR bound     Y1
 FR bound     Y2
 FR bound     Y3
ENDATA
