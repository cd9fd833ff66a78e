/* Terms in a point z of the plane, whose parameters are another point. */
#include <math.h>

static inline void distance(double *z, double *param, double *pval, double *grad, double **hessian)
{
    double east = z[0] - param[0], north = z[1] - param[1];
    double length = hypot(east, north), cube = length * length * length;

    *pval = length;
    grad[0] = east / length;
    grad[1] = north / length;
    hessian[0][0] = north * north / cube;
    hessian[1][1] = east * east / cube;
    hessian[0][1] = hessian[1][0] = -east * north / cube;
}

static inline void squared_distance(double *z, double *param, double *pval, double *grad,
                                    double **hessian)
{
    double east = z[0] - param[0], north = z[1] - param[1];

    *pval = east * east + north * north;
    grad[0] = 2 * east;
    grad[1] = 2 * north;
    hessian[0][0] = hessian[1][1] = 2;
}
