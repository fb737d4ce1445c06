/* The band: every distance between two fences, kept up to date in buckets by value.
 *
 *     low fence                        stat                          high fence
 *         |  bucket  |  bucket  |  bucket  |  bucket  |  ...  |  bucket  |
 *            node       node       node       node               node
 *                       node                            <- chained when a bucket outgrows one
 *
 * A distance's bucket never decreases with its value, so the counts of the buckets locate a rank
 * and only one bucket has to be searched. The memory is fixed, and linear in the window.
 */
#ifndef FQN_BAND_H
#define FQN_BAND_H

#include "workspace.h"

typedef struct fqn_band fqn_band;

/* How many distances a band for n values is meant to hold. */
int64_t fqn_band_width(int32_t n);

/* NULL without memory, or if the bank's bands have used up their allowance. */
fqn_band *fqn_band_new(fqn_workspace *work, int32_t n);
void fqn_band_free(fqn_workspace *work, fqn_band *band);

/* Fills the band with the distances from `low` up to `high`, given the reaches under those two.
 * This and fqn_band_slide return false if the band cannot cope, and then leave it unusable. */
bool fqn_band_fill(fqn_band *band, const fqn_workspace *work, const double *x, int32_t n,
                   double low, double high, const int32_t *from, const int32_t *to);

/* Swaps the distances of values[0] for those of values[1], before `x` itself changes. O(n). */
bool fqn_band_slide(fqn_band *band, const fqn_workspace *work, const double *x, int32_t n,
                    const double values[2], const fqn_place places[2]);

/* The distance of 0-based rank within the band. */
double fqn_band_nth(fqn_band *band, const fqn_workspace *work, int32_t rank);

#endif
