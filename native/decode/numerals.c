#include "numerals.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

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

double far_magnitude(uint64_t digits, int exponent) {
    double magnitude;
    if (wide_magnitude(digits, exponent, &magnitude)) {
        return magnitude;
    }
    char spelt[48]; /* With no point in it, no locale can read it otherwise. */
    snprintf(spelt, sizeof spelt, "%" PRIu64 "e%d", digits, exponent);
    return strtod(spelt, NULL);
}

bool shortest_decimal(double value, decimal *out) {
    if (!(value >= 0 && value < 0x1p53)) {
        return false;
    }
    uint64_t whole = (uint64_t)value;
    double fraction = value - (double)whole, half_step = (nextafter(value, INFINITY) - value) / 2;
    if (fraction != 0 && value < 0x1p30) {
        return false;
    }
    /* The fraction has at most 22 bits, so all of this is exact, and seven places always do. */
    for (int places = 0;; places++) {
        double scale = (double)TEN_TO[places], scaled = fraction * scale;
        double nearest = floor(scaled + 0.5), miss = fabs(nearest - scaled);
        if (miss <= half_step * scale) {
            *out =
                (decimal){whole * TEN_TO[places] + (uint64_t)nearest, -places, false, false, false};
            return miss == 0 || (miss < half_step * scale && miss < 0.5); /* Not on a border. */
        }
    }
}

static const char *read_word(const char *p, const char *word) {
    for (; *word; word++, p++) {
        if ((*p | 0x20) != *word) {
            return NULL;
        }
    }
    return p;
}

const char *read_not_finite(const char *p) {
    p += *p == '-' || *p == '+';
    const char *end = read_word(p, "infinity");
    return end || (end = read_word(p, "inf")) ? end : read_word(p, "nan");
}
