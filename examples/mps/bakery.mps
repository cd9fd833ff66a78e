* A bakery's plan for the day: the most profit from its flour and oven time.
* The optimum is 30 loaves, 20 cakes and no pies, for a profit of 190.
NAME          bakery
OBJSENSE
    MAX
ROWS
 N  profit
 L  flour
 L  oven
COLUMNS
    bread     profit    3              flour     2
    bread     oven      1
    cake      profit    5              flour     1
    cake      oven      3
    pie       profit    2              flour     1
    pie       oven      2
RHS
    stock     flour     80             oven      90
BOUNDS
 UP demand    cake      25
ENDATA
