/* Numbers in text, read exactly. The text must end in a byte that no number has, such as a NUL. */
#ifndef FQN_NUMERALS_H
#define FQN_NUMERALS_H

#include <float.h>

#include "text.h"

enum { MAX_DIGITS = 19 }; /* Any 19 digits fit in 64 bits. */

/* The number digits * 10^exponent. */
typedef struct {
    uint64_t digits;
    int exponent;
    bool negative;
    bool is_whole; /* it was written with no point and no exponent */
    bool too_long; /* its digits or its exponent do not fit, and the rest means nothing */
} decimal;

static const uint64_t TEN_TO[MAX_DIGITS + 1] = {
    1u,
    10u,
    100u,
    1000u,
    10000u,
    100000u,
    1000000u,
    10000000u,
    100000000u,
    1000000000u,
    10000000000u,
    100000000000u,
    1000000000000u,
    10000000000000u,
    100000000000000u,
    1000000000000000u,
    10000000000000000u,
    100000000000000000u,
    1000000000000000000u,
    10000000000000000000u,
};

static inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

/* Appends a run of digits to *digits, which wraps if they are too many: the caller counts them. */
static ALWAYS_INLINE const char *read_digits(const char *p, uint64_t *digits) {
    const uint64_t ones = 0x0101010101010101u;
    for (;; p += 8) {
        uint64_t word = little_endian(p, 8) ^ '0' * ones;
        uint64_t others = ((word + 0x76 * ones) | word) & 0x80 * ones;
        int count = others ? __builtin_ctzll(others) / 8 : 8;
        if (count == 0) {
            return p;
        }
        /* With zeros in front, eight digits make four pairs, two fours, and one number. */
        word <<= 64 - 8 * count;
        word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FFu;
        word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFFu;
        *digits = *digits * TEN_TO[count] + (uint32_t)(word * 10000 + (word >> 32));
        if (count < 8) {
            return p + count;
        }
    }
}

/* Whether so many digits fit after all, because the first are zeros. */
static inline bool fits_without_zeros(const char *p, ptrdiff_t count) {
    if (count > 2 * MAX_DIGITS) {
        return false;
    }
    for (; *p == '0' || *p == '.'; p++) {
        count -= *p == '0';
    }
    return count <= MAX_DIGITS;
}

typedef enum { AS_JSON, AS_PYTHON } grammar; /* Python also takes +1, 01, 1. and .1 */

/* Returns the end of the number, or NULL if none starts here. */
static ALWAYS_INLINE const char *read_decimal(const char *p, grammar rules, decimal *out) {
    decimal number = {.negative = *p == '-', .is_whole = true};
    const char *start = p += number.negative || (rules == AS_PYTHON && *p == '+');
    p = read_digits(p, &number.digits);
    ptrdiff_t count = p - start, places = 0;
    if (rules == AS_JSON && (count == 0 || (*start == '0' && count > 1))) {
        return NULL;
    }
    if (*p == '.') {
        const char *fraction = p + 1;
        p = read_digits(fraction, &number.digits);
        count += places = p - fraction;
        number.is_whole = false;
    }
    if (count == 0 || (rules == AS_JSON && !number.is_whole && places == 0)) {
        return NULL;
    }
    number.too_long = count > MAX_DIGITS && !fits_without_zeros(start, count);
    number.exponent = number.too_long ? 0 : (int)-places;
    if ((*p | 0x20) == 'e') {
        bool down = *++p == '-';
        start = p += down || *p == '+';
        uint64_t power = 0;
        if ((p = read_digits(p, &power)) == start) {
            return NULL;
        }
        number.too_long |= p - start > 3;
        number.exponent += (down ? -1 : 1) * (int)(power % 1000);
        number.is_whole = false;
    }
    *out = number;
    return p;
}

/* The nearest double, ties to even, for any number that is not too long. */
double far_magnitude(uint64_t digits, int exponent);

static inline double to_double(decimal number) {
    bool is_near = FLT_EVAL_METHOD == 0 && number.digits < (uint64_t)1 << 53 &&
                   number.exponent <= 0 && number.exponent > -MAX_DIGITS;
    /* If it is near, both operands are exact, so the division rounds once. */
    double magnitude =
        is_near ? (double)(int64_t)number.digits / (double)(int64_t)TEN_TO[-number.exponent]
                : far_magnitude(number.digits, number.exponent);
    return number.negative ? -magnitude : magnitude;
}

/* The fewest digits that give this double back, as Python prints it. Knows only whole numbers below
 * 2^53, and fractions from 2^30 on: every epoch time since 2004. */
bool shortest_decimal(double value, decimal *out);

/* Reads nan, inf or infinity, with any sign and in any case. Returns its end, or NULL. */
const char *read_not_finite(const char *p);

#endif
