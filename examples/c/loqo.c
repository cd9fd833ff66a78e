/* A whole solver for MPS files, with a report of its own beside the library's.
 * Usage: loqo [SPEC] FILE.mps [MORE ...]
 * Writes NAME.out, and NAME.csv for a spreadsheet. */
#include "loqo.h"

static void write_table(LOQO *lp, const char *path)
{
    FILE *table = fopen(path, "w");

    if (!table)
        error(2, path);
    fprintf(table, "kind,label,value,marginal\n");
    for (int j = 0; j < lp->n; j++)
        fprintf(table, "column,%s,%.6f,%.6f\n", lp->collab[j], lp->x[j], lp->z[j]);
    for (int i = 0; i < lp->m; i++)
        fprintf(table, "row,%s,%.6f,%.6f\n", lp->rowlab[i], lp->b[i] + lp->w[i], lp->y[i]);
    fclose(table);
}

int main(int argc, char *argv[])
{
    LOQO *lp = openlp();
    char path[sizeof lp->name + sizeof ".out"];
    int failed = readlp(argc - 1, argv + 1, lp) == LOQO_ERROR || solve_lp(lp) == LOQO_ERROR;

    if (!failed) {
        const char *name = lp->name[0] && !strpbrk(lp->name, "/\\:") ? lp->name : "solution";

        printf("objective = %.9f\n", lp->primal_obj);
        sprintf(path, "%s.out", name);
        failed = writesol(lp, path) == LOQO_ERROR;
        sprintf(path, "%s.csv", name);
        write_table(lp, path);
    }
    closelp(lp);
    return failed;
}
