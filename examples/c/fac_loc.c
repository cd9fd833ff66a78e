/* Places a warehouse with the least total distance to three customers.
 * Usage: fac_loc fac_loc.mps */
#include "distance.h"
#include "loqo.h"

int main(int argc, char *argv[])
{
    double customers[3][2] = {{0, 1}, {0, -1}, {10, 0}};
    char *site[] = {"east", "north"};
    LOQO *lp = openlp();

    if (readlp(argc - 1, argv + 1, lp) == 0) {
        for (int k = 0; k < 3; k++)
            nlobjterm(distance, 2, site, 2, customers[k]);
        if (solvelp(lp) == 0) {
            printf("total = %.9f\neast = %.9f\nnorth = %.9f\n", lp->primal_obj, lp->x[0], lp->x[1]);
            writesol(lp, "fac_loc.out");
        }
    }
    int failed = lp->status != 0;
    closelp(lp);
    return failed;
}
