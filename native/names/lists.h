/* Columns of names on their way through the repartition topic. No allocation, no global state.
 *
 * The binding reads this file as it stands, less its preprocessor lines. */
#ifndef FQN_LISTS_H
#define FQN_LISTS_H

#include "column.h"

enum { FQN_LONGEST_HEAD = 5 };

/* Each name's CRC-32, as zlib has it. */
void fqn_checksums(fqn_column names, size_t count, uint32_t *sums);

/* Writes names, each shorter than 4 GiB, as a MessagePack array of binary strings in its shortest
 * form. `out` has room for them and for count + 1 heads. Returns the size. */
size_t fqn_pack_names(fqn_column names, size_t count, uint8_t *out);

/* Reads such an array into a column. `data` has room for `size` and FQN_PADDING bytes, and `places`
 * for size / 2. Returns the count, or -1 if the bytes are anything else. */
int64_t fqn_unpack_names(const uint8_t *packed, size_t size, char *data, fqn_place *places);

#endif
