/* When the hooks are called, what they see, and what they can do. */
#include "check.h"

static char calls[1000];
static int updates, stop_at;
static double start[2], first[2], last[2];

static void note(char letter) { strncat(calls, &letter, 1); }

static void on_init(LOQO *lp)
{
    note('i');
    CHECK(lp->iter == 0 && lp->x[0] == 0 && lp->y[0] == 0);
    lp->b[0] = -6;
}

static void on_start(LOQO *lp)
{
    note('v');
    memcpy(lp->x, start, sizeof start);
}

/* For SMALL_LP, the figures must be those of the x and y beside them. */
static void on_update(LOQO *lp)
{
    note('u');
    CHECK(lp->iter == updates++ && lp->pres >= 0 && lp->dres >= 0);
    NEAR(lp->primal_obj, -lp->x[0] - 2 * lp->x[1]);
    NEAR(lp->z[0], -1 + lp->y[0] - lp->y[1]);
    NEAR(lp->w[0], -lp->x[0] - lp->x[1] - lp->b[0]);
    double gap = fabs(lp->primal_obj - lp->dual_obj) / (fabs(lp->primal_obj) + 1);
    CHECK(gap <= pow(10, -lp->sigfig) || lp->sigfig == 0);
    CHECK(gap > pow(10, -lp->sigfig - 1) || lp->sigfig == 15);
}

static int on_rule(LOQO *lp)
{
    note('r');
    memcpy(lp->iter == 0 ? first : last, lp->x, sizeof last);
    return lp->iter == stop_at;
}

static void on_close(LOQO *lp)
{
    note('c');
    CHECK(lp->status >= 0 && writesol(lp, "closing.out") == 0);
}

static int run(LOQO *lp, int last_iteration)
{
    calls[0] = updates = 0, stop_at = last_iteration;
    CHECK(loqo_options(lp, "presolve=0") == 0);
    return solvelp(lp);
}

static void order_and_stopping(void)
{
    LOQO *lp = open_text(SMALL_LP);
    lp->h_init = on_init, lp->h_update = on_update, lp->h_close = on_close;
    lp->init_vars = on_start, lp->stopping_rule = on_rule;
    CHECK(run(lp, 2) == 402 && !strcmp(calls, "ivurururc") && SAYS(lp, "interrupted"));
    CHECK(lp->iter == 2 && lp->x[0] == last[0] && lp->x[1] == last[1]);

    lp->h_init = lp->init_vars = NULL;
    CHECK(run(lp, -1) == 0 && updates == lp->iter + 1);
    NEAR(lp->primal_obj, -10);
    NEAR(last[1], 4);
    /* A rule that stops at an optimum does not hide it. */
    int needed = lp->iter;
    CHECK(run(lp, needed) == 0 && run(lp, needed - 1) == 402);
    closelp(lp);
}

static void keep_answer(LOQO *lp) { (void)lp; }
static void spoil_start(LOQO *lp) { lp->y[1] = NAN; }

static void starts_of_an_lp(void)
{
    LOQO *lp = open_text(SMALL_LP);
    start[0] = 2.5, start[1] = 0.75;
    lp->init_vars = on_start, lp->stopping_rule = on_rule;
    CHECK(run(lp, -1) == 0 && fabs(first[0] - 2.5) < 1e-2 && fabs(first[1] - 0.75) < 1e-2);
    NEAR(lp->primal_obj, -7);

    lp->init_vars = NULL;
    CHECK(run(lp, -1) == 0);
    int cold = lp->iter;
    lp->init_vars = keep_answer;
    CHECK(run(lp, -1) == 0 && lp->iter < cold);
    NEAR(first[1], 3);

    lp->init_vars = spoil_start;
    FAILS(lp, solvelp(lp), "init_vars set y[1] to NaN");
    closelp(lp);
}

static void two_wells(double *z, double *param, double *pval, double *grad, double **hessian)
{
    *pval = pow(z[0] * z[0] - 1, 2);
    grad[0] = 4 * z[0] * (z[0] * z[0] - 1);
    hessian[0][0] = 12 * z[0] * z[0] - 4;
}

static void the_start_chooses_the_local_optimum(void)
{
    LOQO *lp = open_text("NAME\nROWS\n N o\nCOLUMNS\n x o 0\n y o 1\nBOUNDS\n FR b x\nENDATA\n");
    nlobjterm(two_wells, 1, lp->collab, 0, NULL);
    lp->init_vars = on_start;
    for (int side = -1; side <= 1; side += 2) {
        start[0] = 2 * side;
        CHECK(solvelp(lp) == 0);
        NEAR(lp->x[0], side);
    }
    closelp(lp);
}

static void change_cost(LOQO *lp) { lp->c[0] -= lp->iter; }

static void misuse(LOQO *lp)
{
    CHECK(closelp(lp) == LOQO_ERROR && solvelp(lp) == LOQO_ERROR);
    FAILS(lp, loqo_options(lp, "max"), "while the problem is being solved");
}

static void changes_during_a_solve_are_refused(void)
{
    LOQO *lp = open_text(SMALL_LP);
    lp->h_update = misuse;
    CHECK(run(lp, -1) == 0);
    NEAR(lp->primal_obj, -7);
    lp->h_update = change_cost;
    CHECK(run(lp, -1) == 530 && lp->iter == 1 && SAYS(lp, "a hook changed the problem"));
    closelp(lp);
}

static int is_nearly_optimal(LOQO *lp)
{
    return lp->sigfig >= 4 && lp->pres < 1e-4 && lp->dres < 1e-4;
}

/* The searches for a feasible point and for a ray converge, but must not look like progress. */
static void a_rule_is_not_misled_where_there_is_no_optimum(void)
{
    double far = -9;
    LOQO *lp = open_text(SMALL_LP);
    nlconstr(square, "cap", 1, lp->collab, 1, &far);
    lp->stopping_rule = is_nearly_optimal;
    CHECK(run(lp, -1) == 201 || lp->status == 203);
    closelp(lp);

    lp = open_text(SMALL_LP);
    lp->b[0] = -HUGE_VAL, lp->stopping_rule = is_nearly_optimal;
    CHECK(run(lp, -1) == 301);
    closelp(lp);
}

int main(void)
{
    order_and_stopping();
    starts_of_an_lp();
    the_start_chooses_the_local_optimum();
    changes_during_a_solve_are_refused();
    a_rule_is_not_misled_where_there_is_no_optimum();
    return 0;
}
