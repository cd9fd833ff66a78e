/* Stands for a program with its own copy of the ASL: it defines some of the same names. */
#include "loqo.h"

long ASLdate_ASL = 19930101;
int ASL_alloc(void) { return 11; }
int Fprintf(void) { return 22; }
int mainexit_ASL(void) { return 33; }

int main(int argc, char *argv[])
{
    LOQO *lp = openlp();

    readlp(argc - 1, argv + 1, lp);
    solvelp(lp);
    printf("profit = %f\nsum = %d\n", lp->primal_obj, ASL_alloc() + Fprintf() + mainexit_ASL());
    return closelp(lp);
}
