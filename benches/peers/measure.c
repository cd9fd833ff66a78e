/* Runs a command and measures it: measure REPORT LIMIT COMMAND [ARGUMENT ...]
 *
 * Kills the command after LIMIT seconds, and writes "SECONDS PEAK_KIB" to the file REPORT.
 * Python cannot do this itself: on Linux a child's peak memory starts at its parent's. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static pid_t child;

static void kill_child(int signal) {
    (void)signal;
    kill(child, SIGKILL);
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
    if (argc < 4) return 2;
    double limit = atof(argv[2]), start = now();
    child = fork();
    if (child < 0) return 2;
    if (child == 0) {
        execvp(argv[3], argv + 3);
        _exit(127);
    }
    signal(SIGALRM, kill_child);
    struct itimerval timer = {.it_value = {(time_t)limit, (limit - (time_t)limit) * 1e6}};
    setitimer(ITIMER_REAL, &timer, NULL);

    int status;
    struct rusage usage;
    if (wait4(child, &status, 0, &usage) < 0) return 2;
    double seconds = now() - start;
    signal(SIGALRM, SIG_IGN);

    FILE *report = fopen(argv[1], "w");
    if (!report) return 2;
    fprintf(report, "%.9f %ld\n", seconds, usage.ru_maxrss);
    if (fclose(report)) return 2;
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
