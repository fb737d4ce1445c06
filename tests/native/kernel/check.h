/* What the C tests share: assertions, seeded random numbers and an allocator that can fail. */
#ifndef CHECK_H
#define CHECK_H

#include <stdio.h>
#include <stdlib.h>

#include "fqn.h"

#define CHECK(condition)                                                                           \
    ((condition) ? (void)0                                                                         \
                 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), abort()))

uint64_t random_bits(void);
int32_t random_below(int32_t limit);
fqn_rule random_rule(int32_t largest_half_window);
/* A finite value. Each `kind` is awkward in its own way. */
double random_value(int32_t kind);
enum { KINDS = 9 };
/* To the bit. */
bool same_judged(const fqn_judged *a, const fqn_judged *b);

/* The build renames the kernel's malloc and realloc to versions in which one call in
 * `failure_odds` fails; none if it is 0. */
extern int32_t failure_odds;
extern int64_t failures;

void check_against_model(fqn_isa isa, int32_t odds);
void check_selection(fqn_isa isa);
void check_levels(fqn_isa isa);
void check_batches(fqn_isa isa);
void check_monitors(void);
void fuzz_load(void);

#endif
