#define _POSIX_C_SOURCE 200809L

#include "deadline.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

void fqn_exit_after_signal(int fd, double seconds, const char *line) {
    char signal_number;
    ssize_t count;
    do {
        count = read(fd, &signal_number, 1);
    } while (count < 0 && errno == EINTR);
    if (count != 1) {
        return;
    }

    struct timespec left = {.tv_sec = (time_t)seconds};
    left.tv_nsec = (long)((seconds - (double)left.tv_sec) * 1e9);
    while (nanosleep(&left, &left) != 0 && errno == EINTR) {
    }

    /* A log that nobody reads must not hold up the exit either. */
    struct pollfd log = {.fd = STDERR_FILENO, .events = POLLOUT};
    if (poll(&log, 1, 0) == 1) {
        count = write(STDERR_FILENO, line, strlen(line));
    }
    _exit(1);
}
