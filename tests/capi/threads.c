/* A term goes to the problem that its own thread opened last. */
#include <pthread.h>

#include "check.h"

enum { THREADS = 4 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int opened;

static LOQO *open_line(void)
{
    static double c = 0, l = -HUGE_VAL, u = HUGE_VAL;
    static char *label = "x";
    LOQO *lp = open_quiet();
    lp->n = 1, lp->c = &c, lp->l = &l, lp->u = &u, lp->collab = &label;
    return lp;
}

static void aim_at(LOQO *lp, double target)
{
    CHECK(nlobjterm(square, 1, lp->collab, 1, &target) == 0 && solvelp(lp) == 0);
    NEAR(lp->x[0], target);
    CHECK(closelp(lp) == 0);
}

static void *work(void *target)
{
    LOQO *lp = open_line();
    pthread_mutex_lock(&lock);
    opened++;
    pthread_cond_broadcast(&changed);
    while (opened < THREADS)
        pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
    aim_at(lp, *(double *)target);
    return NULL;
}

int main(void)
{
    pthread_t threads[THREADS];
    double targets[THREADS] = {1, 2, 3, 4};
    LOQO *many[30];

    for (int k = 0; k < 30; k++)
        many[k] = open_line();
    for (int k = 0; k < THREADS; k++)
        CHECK(pthread_create(&threads[k], NULL, work, &targets[k]) == 0);
    for (int k = 0; k < THREADS; k++)
        CHECK(pthread_join(threads[k], NULL) == 0);
    for (int k = 29; k >= 0; k--)
        aim_at(many[k], k);
    return 0;
}
