/* What the C test programs share. */
#include "loqo.h"

#define CHECK(condition) \
    ((condition) ? (void)0 : (printf("%s:%d: %s\n", __FILE__, __LINE__, #condition), exit(1)))
#define NEAR(value, wanted) near(__FILE__, __LINE__, #value, value, wanted)
#define SAYS(lp, words) (strstr((lp)->message, words) != NULL)
/* The call fails, and the message has these words. */
#define FAILS(lp, call, words) \
    CHECK((call) == LOQO_ERROR && (lp)->status == LOQO_ERROR && SAYS(lp, words))

static inline void near(const char *file, int line, const char *name, double value, double wanted)
{
    if (!(value == wanted || fabs(value - wanted) <= 1e-5)) {
        printf("%s:%d: %s is %.12g, not %.12g\n", file, line, name, value, wanted);
        exit(1);
    }
}

static inline LOQO *open_quiet(void)
{
    LOQO *lp = openlp();
    lp->verbose = 0;
    return lp;
}

static inline int read_text(LOQO *lp, const char *text)
{
    char *path = "text.mps";
    FILE *file = fopen(path, "w");
    CHECK(file && fputs(text, file) >= 0 && fclose(file) == 0);
    return readlp(1, &path, lp);
}

/* Minimise -x - 2y subject to x + y <= 4, x - y >= -2, x >= 0, y >= 0: -7 at (1, 3). */
#define SMALL_LP \
    "NAME small\nROWS\n N cost\n L cap\n G gap\nCOLUMNS\n x cost -1 cap 1\n x gap 1\n" \
    " y cost -2 cap 1\n y gap -1\nRHS\n rhs cap 4 gap -2\nENDATA\n"

static inline LOQO *open_text(const char *text)
{
    LOQO *lp = open_quiet();
    CHECK(read_text(lp, text) == 0);
    return lp;
}

/* (z - param)^2 */
static inline void square(double *z, double *param, double *pval, double *grad, double **hessian)
{
    *pval = (z[0] - param[0]) * (z[0] - param[0]);
    grad[0] = 2 * (z[0] - param[0]);
    hessian[0][0] = 2;
}
