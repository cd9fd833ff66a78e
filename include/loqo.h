/* The C interface of loqo. docs/c.md is its manual.
 *
 *     optimise    f + c'x + x'Qx/2 + nonlinear terms
 *     subject to  b <= Ax + nonlinear terms <= b + r,   l <= x <= u
 */
#ifndef LOQO_H
#define LOQO_H

/* Programs written for LOQO 2.27 take sprintf, HUGE_VAL and the like from this header. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What a call that failed returns. lp->message has the cause. */
#define LOQO_ERROR (-1)

/* Only openlp makes one, because later releases add fields at the end.
 *
 * The library never frees or writes an array of yours. You may edit the arrays that it made, or
 * point a field elsewhere, but never free or realloc them: closelp frees them. */
typedef struct loqo {
    /* The problem. Matrices are stored by column, indices start at 0, and a bound or range of
     * 1e19 or more in magnitude is infinite. readlp negates each L row. */
    int m;         /* rows */
    int n;         /* columns */
    int nz;        /* entries of A; equals kA[n] */
    double *A;     /* [nz] values */
    int *iA;       /* [nz] their rows */
    int *kA;       /* [n+1] where each column begins */
    double *b;     /* [m] lower limits of the rows */
    double *c;     /* [n] costs */
    double f;      /* the objective's constant */
    double *r;     /* [m] ranges: 0 for an equation, HUGE_VAL for no upper limit */
    double *l;     /* [n] lower bounds */
    double *u;     /* [n] upper bounds */
    int *varsgn;   /* [n] output: all 1, as no variable is negated */
    char **rowlab; /* [m] row labels, or NULL */
    char **collab; /* [n] column labels, or NULL */
    int qnz;       /* entries of Q; equals kQ[n] */
    double *Q;     /* [qnz] values: one triangle or both */
    int *iQ;       /* [qnz] their rows */
    int *kQ;       /* [n+1] where each column begins */

    /* Set by solvelp. */
    double *At;   /* the transpose of A */
    int *iAt;
    int *kAt;     /* [m+1] */
    int *bndmark; /* [n] 1 where u is finite, else 0 */
    int *rngmark; /* [m] 1 where r is finite, else 0 */
    double *w;    /* [m] each row's value minus b */
    double *x;    /* [n] the variables */
    double *y;    /* [m] duals: the change in the objective for a unit rise in b */
    double *z;    /* [n] reduced costs: the same for the bound that is active */
    double *p;    /* [m] r - w */
    double *q;    /* [m] multipliers of the rows' upper limits, >= 0 */
    double *s;    /* [n] multipliers of the upper bounds, >= 0 */
    double *t;    /* [n] u - x */
    double *v;    /* [m] multipliers of the rows' lower limits, >= 0 */
    double *ub;   /* [n] u - l */

    /* Settings. loqo_options reaches these and all the others. */
    int max;         /* -1 to maximise, 1 to minimise */
    double inftol;   /* relative infeasibility allowed at an optimum */
    int sf_req;      /* figures to which the two objectives must agree */
    int verbose;     /* 0 prints nothing, 1 the log, 2 and 3 more */
    char name[64];   /* from the NAME line; these five are cut to fit */
    char obj[64];    /* the objective's row */
    char rhs[64];    /* the RHS set */
    char ranges[64]; /* the RANGES set */
    char bounds[64]; /* the BOUNDS set */

    /* Hooks; each may be NULL. */
    int (*stopping_rule)(struct loqo *); /* at each iteration; nonzero stops the solve */
    void (*init_vars)(struct loqo *);    /* writes the start to x, and perhaps y */
    void (*h_init)(struct loqo *);       /* before the solve; may change the problem */
    void (*h_update)(struct loqo *);     /* at each iteration; must not change the problem */
    void (*h_close)(struct loqo *);      /* after the solve */

    /* Set by solvelp. */
    int iter;          /* iterations so far */
    double pres;       /* relative primal infeasibility */
    double dres;       /* relative dual infeasibility */
    int sigfig;        /* figures to which the two objectives agree */
    double primal_obj;
    double dual_obj;

    int flag; /* 1 while the problem is open */

    /* Set by solvelp, and by any call that fails. */
    int status;          /* the result code, 0 for optimal, or LOQO_ERROR */
    const char *message; /* the result or error in words; valid until the next call */
} LOQO;

/* A nonlinear term in k variables z. It sets *pval, grad[0..k-1] and hessian[0..k-1][0..k-1].
 * A result that is not finite says that the term is undefined at z. */
typedef void loqo_term(double *z, double *param, double *pval, double *grad, double **hessian);

/* Only C++ lets one type take arrays of both char * and const char *. */
#ifdef __cplusplus
typedef const char *const *loqo_strings;
#else
typedef char *const *loqo_strings;
#endif

/* Each function that returns int gives 0 or LOQO_ERROR, except that solvelp gives lp->status. */

/* Opens an empty problem. */
LOQO *openlp(void);
/* Reads the files, in order, as one MPS or QPS text. */
int readlp(int argc, loqo_strings argv, LOQO *lp);
/* Sets keywords, such as "iterlim=50 timlim=10". */
int loqo_options(LOQO *lp, const char *keywords);
/* Add a term to the objective, or to a row as its file wrote it, of the problem that this thread
 * opened last. The labels and parameters are copied. */
int nlobjterm(loqo_term *term, int ncols, loqo_strings collabs, int nparams, const double *param);
int nlconstr(loqo_term *term, const char *rowlab, int ncols, loqo_strings collabs, int nparams,
             const double *param);
/* Solves the problem as the struct now states it. */
int solvelp(LOQO *lp);
int solve_lp(LOQO *lp);
/* Writes the result of the last solve to a file. */
int writesol(LOQO *lp, const char *fname);
/* Has nothing to do: solvelp frees its factorisation. */
void inv_clo(void);
/* Frees the problem and every array that the library made for it. */
int closelp(LOQO *lp);
/* Prints an error and ends the program with status 1. Code 2 says that the file `text` cannot be
 * opened. */
void loqo_error(int code, const char *text);

#ifdef __cplusplus
}
#endif

/* Programs for LOQO 2.27 call that as error(code, text). A call with any other number of arguments,
 * such as one of glibc's error, is left as it is. To define your own, #undef error first. */
#if !defined error && !defined __cplusplus && (defined __STDC_VERSION__ || !defined __STRICT_ANSI__)
#define LOQO_CALL_THIRD_(a, b, c, ...) c()
#define LOQO_HAD_TWO_() 0, loqo_error
#define LOQO_SECOND_(a, b, ...) b
#define LOQO_CHOOSE_(...) LOQO_SECOND_(__VA_ARGS__, error, 0)
#define error(...) LOQO_CHOOSE_(LOQO_CALL_THIRD_(__VA_ARGS__, LOQO_HAD_TWO_, 0, 0))(__VA_ARGS__)
#endif

#endif
