#include <math.h>

#include "../decode/calendar.h"
#include "table.h"

enum { LONGEST_WITH_COMMA = 40 };

static inline bool read_cell(const char *cell, int64_t length, decimal *number) {
    return read_decimal(cell, AS_PYTHON, number) == cell + length && !number->too_long;
}

static inline bool read_with_comma(const char *cell, int64_t length, decimal *number) {
    char swapped[LONGEST_WITH_COMMA + 1 + FQN_PADDING] = {0};
    if (length > LONGEST_WITH_COMMA) {
        return false;
    }
    for (int64_t i = 0; i < length; i++) {
        swapped[i] = cell[i] == ',' ? '.' : cell[i] == '.' ? ',' : cell[i];
    }
    return read_cell(swapped, length, number);
}

void fqn_read_numbers(fqn_column cells, size_t count, char mark, double *numbers) {
    for (size_t i = 0; i < count; i++) {
        const char *cell = cells.data + cells.places[i].start;
        int64_t length = cells.places[i].length;
        decimal number;
        if (length <= 0) {
            numbers[i] = NAN;
        } else if (mark == ','
                       ? read_with_comma(cell, length, &number)
                       : read_cell(cell, length, &number) && (mark == '.' || number.is_whole)) {
            numbers[i] = to_double(number);
        } else {
            numbers[i] = INFINITY;
        }
    }
}

void fqn_read_epochs(fqn_column cells, size_t count, int unit, int64_t *times) {
    for (size_t i = 0; i < count; i++) {
        decimal number;
        if (!read_cell(cells.data + cells.places[i].start, cells.places[i].length, &number) ||
            !from_epoch(number, unit, &times[i])) {
            times[i] = INT64_MIN;
        }
    }
}
