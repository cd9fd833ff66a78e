/* How problems go into the struct and answers come out. */
#include "check.h"

static const char EVERY_ROW[] =
    "NAME rows\nROWS\n L less\n G more\n N cost\n E same\n N spare\n L band\n E down\n"
    "COLUMNS\n a cost -1 less 2\n a spare 1\n b cost 1 more 1\n c cost 1 same 1\n"
    " d cost 1 band 1\n e cost -1 down 1\n f cost -3\n"
    "RHS\n right less 8 more 1\n right same 2 band 7\n right down 5 cost -10\n"
    "RANGES\n width band 4 down -2\nBOUNDS\n LO box f 1\n UP box f 2\nENDATA\n";

static void rows_of_every_kind(void)
{
    LOQO *lp = open_text(EVERY_ROW);
    const char *labels[] = {"less", "more", "same", "spare", "band", "down"};
    double b[] = {-8, 1, 2, -HUGE_VAL, -7, -5}, r[] = {HUGE_VAL, HUGE_VAL, 0, HUGE_VAL, 4, 2};
    double A[] = {-2, 1, 1, 1, -1, -1}, x[] = {4, 1, 2, 3, 5, 2}, y[] = {0.5, 1, 1, 0, -1, 1};
    double w[] = {0, 0, 0, HUGE_VAL, 4, 0}, p[] = {HUGE_VAL, HUGE_VAL, 0, HUGE_VAL, 0, 2};

    CHECK(lp->m == 6 && lp->n == 6 && lp->nz == 6 && lp->qnz == 0 && lp->flag == 1);
    CHECK(!strcmp(lp->name, "rows") && !strcmp(lp->obj, "cost") && !strcmp(lp->rhs, "right"));
    CHECK(!strcmp(lp->ranges, "width") && !strcmp(lp->bounds, "box") && lp->f == 10);
    CHECK(lp->status == LOQO_ERROR && solvelp(lp) == 0 && SAYS(lp, "optimal solution"));
    NEAR(lp->primal_obj, 1);
    NEAR(lp->dual_obj, 1);
    for (int i = 0; i < 6; i++) {
        CHECK(!strcmp(lp->rowlab[i], labels[i]) && lp->b[i] == b[i] && lp->r[i] == r[i]);
        CHECK(lp->A[i] == A[i] && lp->kAt[i] == i && lp->rngmark[i] == (r[i] < HUGE_VAL));
        CHECK(lp->bndmark[i] == (i == 5) && lp->varsgn[i] == 1);
        NEAR(lp->x[i], x[i]);
        NEAR(lp->y[i], y[i]);
        NEAR(lp->v[i], fmax(y[i], 0));
        NEAR(lp->q[i], fmax(-y[i], 0));
        NEAR(lp->w[i], w[i]);
        NEAR(lp->p[i], p[i]);
        NEAR(lp->z[i], i == 5 ? -3 : 0);
        NEAR(lp->s[i], i == 5 ? 3 : 0);
        NEAR(lp->t[i], i == 5 ? 0 : HUGE_VAL);
        NEAR(lp->ub[i], i == 5 ? 1 : HUGE_VAL);
    }
    CHECK(lp->At[0] == -2 && lp->At[3] == 1 && lp->iAt[3] == 0 && lp->iAt[4] == 3);
    CHECK(lp->sigfig >= 8 && lp->pres < 1e-6 && lp->dres < 1e-6);
    CHECK(writesol(lp, "rows.out") == 0 && closelp(lp) == 0);
}

static void arrays_are_edited_and_replaced(void)
{
    LOQO *lp = open_text(SMALL_LP);
    CHECK(solvelp(lp) == 0);
    NEAR(lp->primal_obj, -7);

    double *x = lp->x, *c = calloc(2, sizeof *c), own_x[] = {42, 42};
    lp->b[0] = -6;
    lp->x = own_x;
    CHECK(solvelp(lp) == 0 && lp->x == x && own_x[0] == 42);
    NEAR(x[1], 4);

    c[0] = 3, lp->c = c, lp->max = -1, lp->f = 1;
    CHECK(solvelp(lp) == 0);
    NEAR(lp->primal_obj, 19);
    NEAR(lp->y[0], -3);
    NEAR(lp->v[0], 3);
    NEAR(lp->z[1], -3);

    lp->b[0] = 1;
    CHECK(solvelp(lp) == 201 && SAYS(lp, "cap <= -1"));
    closelp(lp);
    CHECK(c[0] == 3);
    free(c);
}

/* x^2 + xy + y^2 - 3x has its least value, -3, at (2, -1). */
static void q_is_one_triangle_or_both(void)
{
    struct { double Q[4]; int iQ[4], kQ[3]; } forms[] = {
        {{2, 1, 2}, {0, 1, 1}, {0, 2, 3}},
        {{2, 2, 1}, {0, 1, 0}, {0, 1, 3}},
        {{2, 1, 1, 2}, {0, 1, 0, 1}, {0, 2, 4}},
        {{2, 1, 1.5, 2}, {0, 1, 0, 1}, {0, 2, 4}},
    };
    double c[] = {-3, 0}, l[] = {-1e30, -HUGE_VAL}, u[] = {1e30, HUGE_VAL};
    LOQO *lp = open_quiet();
    lp->n = 2, lp->c = c, lp->l = l, lp->u = u;
    for (int k = 0; k < 4; k++) {
        lp->Q = forms[k].Q, lp->iQ = forms[k].iQ, lp->kQ = forms[k].kQ, lp->qnz = lp->kQ[2];
        if (k == 3)
            break;
        CHECK(solvelp(lp) == 0);
        NEAR(lp->primal_obj, -3);
        NEAR(lp->x[1], -1);
    }
    FAILS(lp, solvelp(lp), "not symmetric: row 1, column 0 is 1, but row 0, column 1 is 1.5");
    closelp(lp);

    lp = open_text("NAME q\nOBJSENSE\n MAX\nROWS\n N o\nCOLUMNS\n x o 3\n y o 0\nBOUNDS\n FR b y\n"
                   "QUADS\n x x -2 y -1\n y y -2\nENDATA\n");
    CHECK(lp->max == -1 && lp->c[0] == 3 && lp->qnz == 3 && lp->kQ[1] == 2 && lp->Q[1] == -1);
    CHECK(solvelp(lp) == 0);
    NEAR(lp->primal_obj, 3);
    closelp(lp);
}

static void fields_keywords_and_spec_lines_agree(void)
{
    LOQO *lp = open_text("SIGFIG 5\nMAX\n" SMALL_LP);
    CHECK(lp->sf_req == 5 && lp->max == -1 && lp->verbose == 0 && lp->inftol == 1e-6);
    CHECK(solvelp(lp) == 0 && fabs(lp->primal_obj) < 1e-4);
    CHECK(loqo_options(lp, "min inftol 1e-2 presolve=0 iterlim=1") == 0);
    CHECK(lp->max == 1 && lp->inftol == 1e-2 && solvelp(lp) == 400 && lp->iter == 1);

    lp->sf_req = 1;
    CHECK(loqo_options(lp, "iterlim=99") == 0 && solvelp(lp) == 0);
    int rough = lp->iter;
    lp->sf_req = 12;
    CHECK(solvelp(lp) == 0 && lp->iter > rough && lp->sigfig >= 12);
    closelp(lp);

    lp = open_quiet();
    strcpy(lp->obj, "spare");
    CHECK(read_text(lp, EVERY_ROW) == 0 && lp->c[0] == 1 && lp->c[1] == 0);
    closelp(lp);
}

/* z[0] z[1], with one triangle of the Hessian. It spoils its inputs, which are copies. */
static void product(double *z, double *param, double *pval, double *grad, double **hessian)
{
    *pval = param[0] * z[0] * z[1];
    grad[0] = param[0] * z[1], grad[1] = param[0] * z[0];
    hessian[0][1] = param[0];
    z[0] = param[0] = 99;
}

static void terms_follow_their_labels(void)
{
    char *twice[] = {"x", "x"}, *y = "y", *swapped[] = {"y", "x"};
    double one = 1, minus_one = -1;
    LOQO *lp = open_text("NAME t\nROWS\n N o\nCOLUMNS\n x o -6\n y o 0\n"
                         "BOUNDS\n FR b x\n FR b y\nENDATA\n");
    CHECK(nlobjterm(product, 2, twice, 1, &one) == 0 && nlobjterm(square, 1, &y, 1, &one) == 0);
    /* Newton's method needs so few steps only if the Hessian is exact. */
    CHECK(solvelp(lp) == 0 && lp->iter <= 3);
    NEAR(lp->x[0], 3);
    lp->collab = swapped;
    CHECK(solvelp(lp) == 0);
    NEAR(lp->x[0], 4);
    closelp(lp);

    /* x - y - x^2 >= -2 binds with x + y <= 4 slack: y = 2 + x - x^2, and x = 3/4. */
    lp = open_text(SMALL_LP);
    CHECK(nlconstr(product, "gap", 2, twice, 1, &minus_one) == 0 && solvelp(lp) == 0);
    NEAR(lp->x[0], 0.75);
    NEAR(lp->y[1], 2);
    closelp(lp);
}

static void undefined(double *z, double *param, double *pval, double *grad, double **hessian)
{
    *pval = sqrt(-1 - z[0] * z[0]);
}

static void a_term_that_is_nowhere_defined_is_named(void)
{
    LOQO *lp = open_text(SMALL_LP);
    nlconstr(undefined, "cap", 1, lp->collab, 0, NULL);
    CHECK(solvelp(lp) == 520 && SAYS(lp, "row cap: a term's value is NaN at x = "));
    closelp(lp);
}

int main(void)
{
    rows_of_every_kind();
    arrays_are_edited_and_replaced();
    q_is_one_triangle_or_both();
    fields_keywords_and_spec_lines_agree();
    terms_follow_their_labels();
    a_term_that_is_nowhere_defined_is_named();
    return 0;
}
