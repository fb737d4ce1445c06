/* JSON numbers, read exactly. Private to scan.c, whose header explains the NUL that ends a text. */
#ifndef FQN_SCAN_NUMBER_H
#define FQN_SCAN_NUMBER_H

#include <float.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { MAX_DIGITS = 19 }; /* Any 19 digits fit in 64 bits. */

/* The number digits * 10^exponent. */
typedef struct {
    uint64_t digits;
    int exponent;
    bool negative;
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
static inline const char *read_digits(const char *p, uint64_t *digits) {
    uint64_t sum = *digits;
    for (;; p += 2) {
        unsigned first = (unsigned char)p[0] - (unsigned)'0';
        if (first > 9) {
            break;
        }
        unsigned second = (unsigned char)p[1] - (unsigned)'0';
        if (second > 9) {
            sum = sum * 10 + first;
            p++;
            break;
        }
        sum = sum * 100 + (first * 10 + second);
    }
    *digits = sum;
    return p;
}

/* Like every reader here, returns the end of what it read, or NULL to decline. */
static inline const char *read_decimal(const char *p, decimal *out) {
    out->negative = *p == '-';
    p += out->negative;
    out->digits = 0;
    out->exponent = 0;
    ptrdiff_t significant = 0;
    if (*p == '0') {
        p++;
    } else if (is_digit(*p)) {
        const char *start = p;
        p = read_digits(p, &out->digits);
        significant = p - start;
    } else {
        return NULL;
    }
    if (*p == '.') {
        const char *fraction = ++p;
        while (significant == 0 && *p == '0') {
            p++;
        }
        const char *start = p;
        p = read_digits(p, &out->digits);
        significant += p - start;
        if (p == fraction || p - fraction > 2 * MAX_DIGITS) {
            return NULL;
        }
        out->exponent = (int)(fraction - p);
    }
    if (*p == 'e' || *p == 'E') {
        bool down = *++p == '-';
        p += down || *p == '+';
        const char *start = p;
        uint64_t power = 0;
        p = read_digits(p, &power);
        if (p == start || p - start > 3) {
            return NULL;
        }
        out->exponent += down ? -(int)power : (int)power;
    }
    return significant <= MAX_DIGITS ? p : NULL;
}

#ifdef __SIZEOF_INT128__
__extension__ typedef unsigned __int128 uint128;

enum { MAX_POWER_OF_FIVE = 27 }; /* The largest under 2^63. */

static inline uint64_t five_to(int power) {
    int low = power < MAX_DIGITS ? power : MAX_DIGITS;
    return (TEN_TO[low] >> low) * (TEN_TO[power - low] >> (power - low));
}

static inline double two_to(int power) {
    uint64_t bits = (uint64_t)(1023 + power) << 52;
    double result;
    memcpy(&result, &bits, sizeof result);
    return result;
}

/* digits * 5^e * 2^e in integers, so that the only rounding is the conversion to double. */
static inline bool wide_magnitude(uint64_t digits, int exponent, double *out) {
    if (digits == 0 || exponent < -MAX_POWER_OF_FIVE || exponent > MAX_POWER_OF_FIVE) {
        return false;
    }
    if (exponent >= 0) {
        *out = (double)((uint128)digits * five_to(exponent)) * two_to(exponent);
        return true;
    }
    /* The shift gives a quotient of 62 or 63 bits. Its lowest bit lies well under the one that
     * decides the rounding, so setting it for a remainder tells "over half" from "just half". */
    uint64_t divisor = five_to(-exponent);
    int shift = 62 + __builtin_clzll(digits) - __builtin_clzll(divisor);
    uint128 dividend = (uint128)digits << shift;
    uint64_t quotient = (uint64_t)(dividend / divisor);
    bool inexact = quotient * divisor != (uint64_t)dividend;
    *out = (double)(int64_t)(quotient | inexact) * two_to(exponent - shift);
    return true;
}
#else
static inline bool wide_magnitude(uint64_t digits, int exponent, double *out) {
    (void)digits, (void)exponent, (void)out;
    return false;
}
#endif

/* The nearest double, ties to even. False if the number is beyond this code's reach. */
static inline bool to_double(decimal number, double *out) {
    /* "-0" is the integer 0 in JSON, and a negative zero as text. */
    if (number.negative && number.digits == 0 && number.exponent == 0) {
        return false;
    }
    double magnitude;
    if (FLT_EVAL_METHOD == 0 && number.digits < (uint64_t)1 << 53 && number.exponent <= 0 &&
        number.exponent > -MAX_DIGITS) {
        /* Both operands are exact, so the division rounds once. */
        magnitude = (double)(int64_t)number.digits / (double)(int64_t)TEN_TO[-number.exponent];
    } else if (!wide_magnitude(number.digits, number.exponent, &magnitude)) {
        return false;
    }
    *out = number.negative ? -magnitude : magnitude;
    return true;
}

#endif
