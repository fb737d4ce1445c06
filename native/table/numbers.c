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

static inline block shape_at(const char *p) {
    block bytes = block_at(p), digits = (bytes >= '0') & (bytes <= '9');
    return (bytes & ~digits) | (digits & '1');
}

void fqn_find_new_shapes(fqn_column cells, size_t count, bool *is_new) {
    for (size_t i = 0; i < count; i++) {
        fqn_place cell = cells.places[i], last = cells.places[i ? i - 1 : 0];
        bool same = i && cell.length == last.length;
        for (int64_t at = 0; same && at < cell.length; at += FQN_PADDING) {
            const char *data = cells.data + at;
            int64_t hit =
                (int64_t)first_hit(shape_at(data + cell.start) != shape_at(data + last.start));
            same = hit == FQN_PADDING || at + hit >= cell.length;
        }
        is_new[i] = !same;
    }
}

void fqn_read_field(fqn_column cells, size_t count, size_t start, size_t digits, int32_t *numbers) {
    for (size_t i = 0; i < count; i++) {
        const char *field = cells.data + cells.places[i].start + start;
        int32_t number = 0;
        for (size_t at = 0; at < digits; at++) {
            number = number * 10 + (field[at] - '0');
        }
        numbers[i] = number;
    }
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
