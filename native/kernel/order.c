/* The inner loops here do not branch on the data: on noise, half of such branches would miss. */
#include "order.h"

#include <stdbool.h>
#include <string.h>

enum { FEW = 6 };

static void sort_few(double *values, ptrdiff_t length) {
    for (ptrdiff_t i = 1; i < length; i++) {
        double carried = values[i];
        for (ptrdiff_t j = 0; j < i; j++) {
            double here = values[j];
            values[j] = here < carried ? here : carried;
            carried = here > carried ? here : carried;
        }
        values[i] = carried;
    }
}

/* Merges the sorted halves of `from`, working in from both ends at once. The halves differ in
 * length by one at most, so neither end can run out before the two meet. */
static void merge(const double *from, ptrdiff_t length, double *to) {
    ptrdiff_t half = length / 2, left = 0, right = half, left_end = half - 1,
              right_end = length - 1;
    for (ptrdiff_t i = 0; i < half; i++) {
        double a = from[left], b = from[right], c = from[left_end], d = from[right_end];
        ptrdiff_t right_first = b<a, left_last = c> d;
        to[i] = b < a ? b : a;
        to[length - 1 - i] = c > d ? c : d;
        right += right_first;
        left += 1 - right_first;
        left_end -= left_last;
        right_end -= 1 - left_last;
    }
    if (length % 2)
        to[half] = left <= left_end ? from[left] : from[right];
}

/* Both arrays hold the same values; sorts them into `to`. */
static void sort_into(double *from, ptrdiff_t length, double *to) {
    if (length <= FEW) {
        sort_few(to, length);
        return;
    }
    ptrdiff_t half = length / 2;
    sort_into(to, half, from);
    sort_into(to + half, length - half, from + half);
    merge(from, length, to);
}

void fqn_sort(double *values, ptrdiff_t length, double *spare) {
    memcpy(spare, values, (size_t)length * sizeof *values);
    sort_into(spare, length, values);
}

/* Moves the values below the pivot, or not above it, to the front, and counts them. */
static inline ptrdiff_t partition(double *values, ptrdiff_t length, double pivot, bool or_equal) {
    ptrdiff_t front = 0;
    for (ptrdiff_t i = 0; i < length; i++) {
        double value = values[i];
        values[i] = values[front];
        values[front] = value;
        front += or_equal ? value <= pivot : value < pivot;
    }
    return front;
}

static double median_of_three(const double *values, ptrdiff_t length) {
    double three[] = {values[length / 4], values[length / 2], values[length - 1 - length / 4]};
    sort_few(three, 3);
    return three[1];
}

static double median_of_medians(double *values, ptrdiff_t length) {
    ptrdiff_t groups = length / 5;
    for (ptrdiff_t group = 0; group < groups; group++) {
        double *five = values + 5 * group;
        sort_few(five, 5);
        double median = five[2];
        five[2] = values[group];
        values[group] = median;
    }
    return fqn_nth(values, groups, groups / 2);
}

double fqn_nth(double *values, ptrdiff_t length, ptrdiff_t rank) {
    ptrdiff_t patience = 5 * length; /* for cheap pivots, in values partitioned */
    while (length > FEW) {
        patience -= length;
        double pivot =
            patience > 0 ? median_of_three(values, length) : median_of_medians(values, length);
        ptrdiff_t passed = partition(values, length, pivot, false);
        if (rank < passed) {
            length = passed;
            continue;
        }
        if (passed <= length / 4) { /* little progress: the pivot may have many copies */
            passed += partition(values + passed, length - passed, pivot, true);
            if (rank < passed)
                return pivot;
        }
        values += passed;
        length -= passed;
        rank -= passed;
    }
    sort_few(values, length);
    return values[rank];
}
