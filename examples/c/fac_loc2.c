/* Places the warehouse of fac_loc.c within reach of two factories.
 * Usage: fac_loc2 fac_loc2.mps */
#include "distance.h"
#include "loqo.h"

int main(int argc, char *argv[])
{
    double customers[3][2] = {{0, 1}, {0, -1}, {10, 0}};
    double factories[2][2] = {{5, -2}, {6, 1}};
    char *site[] = {"east", "north"};
    LOQO *lp = openlp();

    /* If one of these calls fails, so does solvelp. */
    readlp(argc - 1, argv + 1, lp);
    for (int k = 0; k < 3; k++)
        nlobjterm(distance, 2, site, 2, customers[k]);
    nlconstr(squared_distance, "reach1", 2, site, 2, factories[0]);
    nlconstr(squared_distance, "reach2", 2, site, 2, factories[1]);

    int status = solvelp(lp);
    if (status == 0) {
        printf("total = %.9f\n", lp->primal_obj);
        for (int j = 0; j < lp->n; j++)
            printf("%s = %.9f\n", lp->collab[j], lp->x[j]);
        /* The struct holds an L row negated, so y is the saving for each unit of its limit. */
        for (int i = 0; i < lp->m; i++)
            printf("%s = %.9f\n", lp->rowlab[i], lp->y[i]);
    }
    closelp(lp);
    return status != 0;
}
