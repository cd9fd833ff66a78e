/* A program as people wrote them for LOQO 2.27: implicit int, no other header, short macros,
 * buffers that are reused, and no result looked at. */
#include <loqo.h>

#define n 3
#define m 2
#define d 2

void norm(double *z, double *param, double *pval, double *grad, double **hessian);
void norm2(double *z, double *param, double *pval, double *grad, double **hessian);

main(int argc, char *argv[])
{
    LOQO *lp;
    int i, j;
    char row[20], fname[80];
    char *collabs[d] = {"east", "north"};
    double obj_param[n][d] = {{0, 1}, {0, -1}, {10, 0}};
    double const_param[d];

    lp = openlp();
    argc--; argv++;
    readlp(argc, argv, lp);
    for (j = 0; j < n; j++)
        nlobjterm(norm, 2, collabs, 2, obj_param[j]);
    for (i = 0; i < m; i++) {
        sprintf(row, "reach%1d", i + 1);
        const_param[0] = 5 + i;
        const_param[1] = 3 * i - 2;
        nlconstr(norm2, row, 2, collabs, 2, const_param);
    }
    collabs[0] = collabs[1] = row;
    const_param[0] = row[0] = 0;
    printf("before the log\n");
    solve_lp(lp);
    inv_clo();
    strcpy(fname, lp->name);
    writesol(lp, strcat(fname, ".out"));
    printf("east = %.9f\n", lp->varsgn[0] * lp->x[0]);
    closelp(lp);
    return 0;
}

#include "../../examples/c/distance.h"

void norm(double *z, double *param, double *pval, double *grad, double **hessian)
{
    distance(z, param, pval, grad, hessian);
}

void norm2(double *z, double *param, double *pval, double *grad, double **hessian)
{
    squared_distance(z, param, pval, grad, hessian);
}
