/* Keeps a file open, as a virus scanner would, until standard input closes. */
#include <stdio.h>
#include <windows.h>

int main(int argc, char *argv[]) {
    HANDLE file = CreateFileA(argv[1], GENERIC_READ, FILE_SHARE_READ, 0, OPEN_EXISTING, 0, 0);
    puts(file == INVALID_HANDLE_VALUE ? "failed" : "holding");
    fflush(stdout);
    getchar();
    return !CloseHandle(file);
}
