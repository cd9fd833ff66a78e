/* Uses of the name `error` that the header's macro must leave alone. */
#include "loqo.h"

#include <error.h>

struct record {
    int error;
    int (*handle)(int);
};

int main(void)
{
    struct record last = {7, abs};

    error(0, 0, "glibc's own");
    error(0, 0, "%d %d %s", last.error, last.handle(-8), "and more");
    return 0;
}
