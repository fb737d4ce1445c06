/* Many strings of bytes in one buffer: the C side of datatypes/byte_column.py.
 *
 *     data     t1.21.5.t2.22.0.................      each dot is a NUL
 *     places   (0, 2) (8, 2)                         the keys, as start and length
 *     places   (3, 4) (11, 4)                        the values
 *
 * A NUL follows every string, and FQN_PADDING bytes may be read from any place in one, its end
 * included. So a reader of text needs no bound of its own, and can look at many bytes at once.
 *
 * The bindings read this file as it stands, less its preprocessor lines.
 */
#ifndef FQN_COLUMN_H
#define FQN_COLUMN_H

#include <stddef.h>
#include <stdint.h>

enum { FQN_PADDING = 16, FQN_ABSENT = -1 };

typedef struct {
    int64_t start;
    int64_t length; /* FQN_ABSENT for None, whose start is still within the data */
} fqn_place;

typedef struct {
    const char *data;
    const fqn_place *places;
} fqn_column;

#endif
