// String literals, constant arrays and lambdas, as C++ passes them.
#include "../../examples/c/distance.h"
#include "loqo.h"

int main(int argc, char *argv[])
{
    const char *site[] = {"east", "north"};
    const double customers[][2] = {{0, 1}, {0, -1}, {10, 0}}, factories[][2] = {{5, -2}, {6, 1}};
    LOQO *lp = openlp();

    readlp(argc - 1, argv + 1, lp);
    for (const auto &customer : customers)
        nlobjterm(distance, 2, site, 2, customer);
    nlconstr(squared_distance, "reach1", 2, lp->collab, 2, factories[0]);
    nlconstr(squared_distance, "reach2", 2, site, 2, factories[1]);
    lp->h_close = [](LOQO *lp) { printf("total = %.9f\n", lp->primal_obj); };
    return solvelp(lp) || writesol(lp, "literals.out") || closelp(lp);
}
