/* Delimited text to cells, and cells to numbers.
 *
 * Only the plainest spelling of a number is read here. Python reads every cell that is declined.
 */
#ifndef FQN_TABLE_H
#define FQN_TABLE_H

#include <stdbool.h>

#include "column.h"

enum { FQN_LINES_PER_ROW = 20, FQN_OPEN_QUOTE = -1 };

typedef struct {
    int64_t line;
    int64_t first;  /* the place of its first cell */
    int64_t count;  /* FQN_OPEN_QUOTE if a quote is not closed; its one cell is then its line */
    int64_t filled; /* the count, less the empty cells at its end */
} fqn_row;

typedef struct {
    size_t bytes; /* of the text that were used */
    size_t cells;
    size_t rows;
    int64_t line; /* the number of the next */
} fqn_split;

/* Splits lines, which all end in \n, into rows. Cells lose their quotes and padding, and rows with
 * only empty cells are left out. A space as the delimiter is any run of spaces and tabs.
 *
 * A quote that does not close within FQN_LINES_PER_ROW lines costs one line. Unless the text is
 * `final`, the split stops before a row whose quote may yet close.
 *
 * `data` and `cells` become a column, whose first cell is an empty one that no row has. They need
 * room for size + 1 items, and `data` for its padding too. `rows` needs one for each line. */
fqn_split fqn_split_rows(const char *text, size_t size, char delimiter, bool final, int64_t line,
                         char *data, fqn_place *cells, fqn_row *rows);

/* Each left cell, the separator, and its right cell. No cell may be absent. */
void fqn_join_cells(fqn_column left, char separator, fqn_column right, size_t count, char *data,
                    fqn_place *cells);

/* Whether each cell has another shape than the one before: its text, with all digits alike. */
void fqn_find_new_shapes(fqn_column cells, size_t count, bool *is_new);

/* The number that the same few places spell in each cell. They must hold digits, nine at most. */
void fqn_read_field(fqn_column cells, size_t count, size_t start, size_t digits, int32_t *numbers);

/* NaN for an empty cell, and infinity for one that is declined. The decimal mark is a point or a
 * comma; with any other, only whole numbers are read. */
void fqn_read_numbers(fqn_column cells, size_t count, char mark, double *numbers);

/* Nanoseconds, or INT64_MIN for a cell that is declined. `unit` is the power of ten to
 * nanoseconds, or -1 to tell that by each number's size. */
void fqn_read_epochs(fqn_column cells, size_t count, int unit, int64_t *times);

#endif
