/* An LP filled in through the struct, solved, changed and solved again.
 *
 *     maximise    3 tables + 5 chairs
 *     subject to  0 <= 2 chairs <= 12              (upholstery)
 *                 0 <= 3 tables + 2 chairs <= 18   (timber)
 *                 0 <= tables <= 4,  0 <= chairs
 */
#include "loqo.h"

int main(void)
{
    double A[] = {3, 2, 2};
    int iA[] = {1, 0, 1}, kA[] = {0, 1, 3};
    double b[] = {0, 0}, r[] = {12, 18};
    double c[] = {3, 5}, l[] = {0, 0}, u[] = {4, HUGE_VAL};
    LOQO *lp = openlp();

    lp->m = 2, lp->n = 2, lp->nz = 3;
    lp->A = A, lp->iA = iA, lp->kA = kA;
    lp->b = b, lp->r = r;
    lp->c = c, lp->l = l, lp->u = u;
    lp->max = -1;
    loqo_options(lp, "verbose=0 timlim=10");

    if (solvelp(lp) == 0) {
        printf("profit = %.6f\ntables = %.6f\nchairs = %.6f\n", lp->primal_obj, lp->x[0], lp->x[1]);
        printf("price of timber = %.6f\n", lp->y[1]);
        r[1] += 3;
        if (solvelp(lp) == 0)
            printf("profit with more timber = %.6f\n", lp->primal_obj);
    }
    int failed = lp->status != 0;
    if (failed)
        puts(lp->message);
    closelp(lp);
    return failed;
}
