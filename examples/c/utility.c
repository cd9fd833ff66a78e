/* Chooses the portfolio with the greatest expected logarithm of its return. The columns whose
 * labels begin with Y are the returns. They are free, and log is undefined at the start.
 * Usage: utility utility.mps */
#include "loqo.h"

static void minus_log(double *z, double *param, double *pval, double *grad, double **hessian)
{
    (void)param;
    *pval = -log(z[0]);
    grad[0] = -1 / z[0];
    hessian[0][0] = 1 / (z[0] * z[0]);
}

int main(int argc, char *argv[])
{
    LOQO *lp = openlp();

    readlp(argc - 1, argv + 1, lp);
    for (int j = 0; j < lp->n; j++)
        if (lp->collab[j][0] == 'Y')
            nlobjterm(minus_log, 1, &lp->collab[j], 0, NULL);

    int status = solvelp(lp);
    if (status == 0) {
        printf("objective = %.9f\n", lp->primal_obj);
        for (int j = 0; j < lp->n; j++)
            if (lp->collab[j][0] != 'Y' && lp->x[j] > 1e-3)
                printf("%s = %.9f\n", lp->collab[j], lp->x[j]);
    }
    closelp(lp);
    return status != 0;
}
