/* Starts the warehouse of fac_loc.c at the customers' centroid, and settles for three figures.
 * Usage: hooks fac_loc.mps */
#include "distance.h"
#include "loqo.h"

static double customers[3][2] = {{0, 1}, {0, -1}, {10, 0}};

static void start_at_centroid(LOQO *lp)
{
    for (int j = 0; j < 2; j++)
        lp->x[j] = (customers[0][j] + customers[1][j] + customers[2][j]) / 3;
}

static void trace(LOQO *lp)
{
    printf("east at iteration %d = %.6f\n", lp->iter, lp->x[0]);
}

static int is_good_enough(LOQO *lp)
{
    return lp->sigfig >= 3 && lp->pres < 1e-2 && lp->dres < 1e-2;
}

int main(int argc, char *argv[])
{
    char *site[] = {"east", "north"};
    LOQO *lp = openlp();

    readlp(argc - 1, argv + 1, lp);
    for (int k = 0; k < 3; k++)
        nlobjterm(distance, 2, site, 2, customers[k]);
    lp->verbose = 0;
    lp->init_vars = start_at_centroid;
    lp->h_update = trace;
    lp->stopping_rule = is_good_enough;

    /* 402 is "interrupted": the rule's word does not make a point optimal. */
    int status = solvelp(lp);
    printf("status = %d\ntotal = %.6f\n", status, lp->primal_obj);
    closelp(lp);
    return status != 0 && status != 402;
}
