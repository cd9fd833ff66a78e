/* A library of imported functions, as a user would write one. */
#include "funcadd.h"

/* scaled_product(label, a, b, c) = strlen(label) a b c */
static real scaled_product(arglist *al) {
    real scale = 0, a = al->ra[0], b = al->ra[1], c = al->ra[2];
    for (const char *letter = al->sa[0]; *letter; letter++)
        scale++;
    if (al->derivs) {
        al->derivs[0] = scale * b * c;
        al->derivs[1] = scale * a * c;
        al->derivs[2] = scale * a * b;
    }
    if (al->hes) {
        al->hes[0] = al->hes[2] = al->hes[5] = 0;
        al->hes[1] = scale * c;
        al->hes[3] = scale * b;
        al->hes[4] = scale * a;
    }
    return scale * a * b * c;
}

/* barrier(x) = x + 4 / x, least at 2 */
static real barrier(arglist *al) {
    real x = al->ra[0];
    if (x <= 0) {
        al->Errmsg = "needs a positive argument";
        return 0;
    }
    if (al->derivs)
        al->derivs[0] = 1 - 4 / (x * x);
    if (al->hes)
        al->hes[0] = 8 / (x * x * x);
    return x + 4 / x;
}

void funcadd(AmplExports *ae) {
    addfunc("scaled_product", scaled_product, FUNCADD_STRING_ARGS, 4, 0);
    /* No solver can call this kind, which must not keep the others from loading. */
    addfunc("with_output", barrier, FUNCADD_OUTPUT_ARGS, 1, 0);
    addfunc("barrier", barrier, FUNCADD_REAL_VALUED, 1, 0);
}
