/* The stop deadline, kept without Python: a call into a client may never give the GIL back. */
#ifndef FQN_DEADLINE_H
#define FQN_DEADLINE_H

/* Waits for a byte on `fd`, then for `seconds`; writes `line` to stderr, and ends the process with
 * status 1. Returns only if `fd` is closed first. */
void fqn_exit_after_signal(int fd, double seconds, const char *line);

#endif
