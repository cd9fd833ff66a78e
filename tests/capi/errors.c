/* Each mistake gets an error that names it. */
#include "check.h"

static void calls_without_a_problem(void)
{
    char *label = "x";
    double zero = 0;
    LOQO own = {0}, *closed = openlp();

    CHECK(closelp(closed) == 0 && closelp(closed) == LOQO_ERROR && closelp(NULL) == 0);
    CHECK(solvelp(NULL) == LOQO_ERROR && solvelp(&own) == LOQO_ERROR);
    CHECK(readlp(1, &label, NULL) == LOQO_ERROR && writesol(NULL, "out") == LOQO_ERROR);
    CHECK(loqo_options(NULL, "") == LOQO_ERROR);
    CHECK(nlobjterm(square, 1, &label, 1, &zero) == LOQO_ERROR);
}

static void files(void)
{
    char *missing = "missing.mps", *none = NULL;
    LOQO *lp = open_quiet();

    FAILS(lp, readlp(0, &missing, lp), "argc is 0");
    FAILS(lp, readlp(1, NULL, lp), "argv is NULL");
    FAILS(lp, readlp(1, &none, lp), "argv[0] is NULL");
    FAILS(lp, read_text(lp, "NAME\nROWS\n X row\n"), "text.mps, line 3");
    FAILS(lp, readlp(1, &missing, lp), "readlp: missing.mps");
    FAILS(lp, solvelp(lp), "an earlier call failed: missing.mps");
    CHECK(read_text(lp, SMALL_LP) == 0);
    FAILS(lp, writesol(lp, "early.out"), "no result");
    CHECK(solvelp(lp) == 0);
    FAILS(lp, writesol(lp, NULL), "file name is NULL");
    FAILS(lp, writesol(lp, "no/such/folder.out"), "cannot write no/such/folder.out");
    FAILS(lp, read_text(lp, SMALL_LP), "already holds a problem");
    closelp(lp);
}

static void terms(void)
{
    char *x = "x", *z = "z", *none = NULL, *same[] = {"x", "x"};
    double zero = 0;
    LOQO *lp = open_text(SMALL_LP);

    FAILS(lp, nlobjterm(square, 1, &z, 1, &zero), "no column has the label \"z\"");
    FAILS(lp, nlobjterm(NULL, 1, &x, 1, &zero), "function is NULL");
    FAILS(lp, nlobjterm(square, 0, &x, 1, &zero), "number of columns is 0");
    FAILS(lp, nlobjterm(square, 1, NULL, 1, &zero), "column labels is NULL");
    FAILS(lp, nlobjterm(square, 1, &none, 1, &zero), "column label 0 is NULL");
    FAILS(lp, nlobjterm(square, 1, &x, -1, &zero), "number of parameters is -1");
    FAILS(lp, nlobjterm(square, 1, &x, 1, NULL), "parameters is NULL");
    FAILS(lp, nlconstr(square, NULL, 1, &x, 1, &zero), "row label is NULL");
    FAILS(lp, nlconstr(square, "cup", 1, &x, 1, &zero), "no row has the label \"cup\"");
    FAILS(lp, nlconstr(square, "cost", 1, &x, 1, &zero), "use nlobjterm");
    FAILS(lp, solvelp(lp), "an earlier call failed: no column has the label \"z\"");
    closelp(lp);

    lp = open_quiet();
    FAILS(lp, nlobjterm(square, 1, &x, 1, &zero), "call readlp or set collab first");
    CHECK(read_text(lp, SMALL_LP) == 0);
    FAILS(lp, solvelp(lp), "incomplete");
    closelp(lp);

    lp = open_text(SMALL_LP);
    CHECK(nlobjterm(square, 1, &x, 1, &zero) == 0);
    lp->collab = same;
    FAILS(lp, solvelp(lp), "more than one column has the label \"x\"");
    closelp(lp);
}

/* With `place` set to `value`, solvelp fails. It is then put back. */
#define REFUSES(place, value, words)    \
    do {                                \
        __typeof__(place) kept = place; \
        place = value;                  \
        FAILS(lp, solvelp(lp), words);  \
        place = kept;                   \
    } while (0)

static void fields(void)
{
    LOQO *lp = open_text(SMALL_LP);

    REFUSES(lp->m, -1, "m is -1");
    REFUSES(lp->m, 3, "b needs 3 entries");
    REFUSES(lp->n, 1000, "c needs 1000 entries");
    REFUSES(lp->nz, 3, "kA[2] is 4, but nz is 3");
    REFUSES(lp->qnz, 1, "kQ[2] is 0, but qnz is 1");
    REFUSES(lp->A, NULL, "A is NULL");
    REFUSES(lp->iA, NULL, "iA is NULL");
    REFUSES(lp->kA, NULL, "kA is NULL");
    REFUSES(lp->b, NULL, "b is NULL");
    REFUSES(lp->c, NULL, "c is NULL");
    REFUSES(lp->r, NULL, "r is NULL");
    REFUSES(lp->l, NULL, "l is NULL");
    REFUSES(lp->u, NULL, "u is NULL");
    REFUSES(lp->collab[1], NULL, "collab[1] is NULL");
    REFUSES(lp->kA[0], 1, "kA[0] is 1");
    REFUSES(lp->kA[1], 5, "kA[2] is less than kA[1]");
    REFUSES(lp->iA[3], 2, "iA[3] is 2");
    REFUSES(lp->iA[0], -1, "iA[0] is -1");
    REFUSES(lp->A[2], HUGE_VAL, "A[2] is inf");
    REFUSES(lp->r[1], NAN, "r[1] is NaN");
    REFUSES(lp->c[1], HUGE_VAL, "the cost of y is inf");
    REFUSES(lp->l[0], HUGE_VAL, "x has a lower bound of plus infinity");
    REFUSES(lp->f, NAN, "constant is NaN");
    REFUSES(lp->max, 0, "max is 0");
    REFUSES(lp->sf_req, 40, "the field sf_req");
    REFUSES(lp->inftol, -1, "the field inftol");
    FAILS(lp, loqo_options(lp, "max itrlim=5"), "did you mean iterlim?");
    FAILS(lp, loqo_options(lp, NULL), "keywords is NULL");
    CHECK(solvelp(lp) == 0);
    NEAR(lp->primal_obj, -7);

    /* A failed solve leaves no older result to be taken for its own. */
    REFUSES(lp->n, -2, "n is -2");
    FAILS(lp, writesol(lp, "stale.out"), "no result");
    closelp(lp);
}

int main(void)
{
    calls_without_a_problem();
    files();
    terms();
    fields();
    return 0;
}
