/* Sorting and selection in plain arrays without NaN. */
#ifndef FQN_ORDER_H
#define FQN_ORDER_H

#include <stddef.h>

/* Sorts ascending in O(n log n). `spare` has room for as many values. */
void fqn_sort(double *values, ptrdiff_t length, double *spare);

/* The value of 0-based `rank`, in O(n) at worst. Moves it to that place, with nothing larger
 * before it and nothing smaller after it. */
double fqn_nth(double *values, ptrdiff_t length, ptrdiff_t rank);

#endif
