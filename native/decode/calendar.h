/* The commonest spellings of a time, in nanoseconds: a part of what decode/times.py reads.
 * Each reader returns the end of what it read, or NULL. */
#ifndef FQN_CALENDAR_H
#define FQN_CALENDAR_H

#include "numerals.h"

enum { SECOND = 1000000000, FRACTION_DIGITS = 9 };

static inline bool is_below(decimal number, int power) {
    power -= number.exponent;
    return power > MAX_DIGITS || number.digits < TEN_TO[power < 0 ? 0 : power];
}

/* `unit` is the power of ten to nanoseconds, or -1 to tell that by the number's size. */
static inline bool from_epoch(decimal number, int unit, int64_t *time) {
    if (number.too_long || number.exponent < -MAX_DIGITS || number.exponent > MAX_DIGITS) {
        return false;
    }
    if (unit < 0) {
        unit = is_below(number, 11) ? 9 : is_below(number, 14) ? 6 : is_below(number, 17) ? 3 : 0;
    }
    int power = unit + number.exponent;
    if (power < 0) {
        number.digits /= TEN_TO[-power];
    }
    if (power > MAX_DIGITS ||
        __builtin_mul_overflow(number.digits, TEN_TO[power < 0 ? 0 : power], time)) {
        return false;
    }
    *time = number.negative ? -*time : *time;
    return true;
}

/* Reads up to nine digits after a point, as billionths. With no point there, reads nothing. */
static inline const char *read_fraction(const char *p, uint64_t *billionths) {
    *billionths = 0;
    if (*p != '.') {
        return p;
    }
    const char *start = ++p;
    p = read_digits(p, billionths);
    if (p == start || p - start > FRACTION_DIGITS) {
        return NULL;
    }
    *billionths *= TEN_TO[FRACTION_DIGITS - (p - start)];
    return p;
}

/* Two digits that make at most `limit`; -1 otherwise. */
static inline int two_digits(const char *p, int limit) {
    if (!is_digit(p[0]) || !is_digit(p[1])) {
        return -1;
    }
    int number = (p[0] - '0') * 10 + (p[1] - '0');
    return number <= limit ? number : -1;
}

/* YYYY-MM-DD as days since 1970, in the years whose every instant fits 64 bits of nanoseconds. */
static inline const char *read_day(const char *p, int *days) {
    static const short BEFORE[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    int century, year, month, day;
    if ((century = two_digits(p, 99)) < 0 || (year = two_digits(p + 2, 99)) < 0 || p[4] != '-' ||
        (month = two_digits(p + 5, 12)) < 1 || p[7] != '-' || (day = two_digits(p + 8, 31)) < 1) {
        return NULL;
    }
    bool leap = (year ? year : century) % 4 == 0;
    year += century * 100;
    if (year < 1678 || year > 2261 ||
        day > BEFORE[month] - BEFORE[month - 1] + (leap && month == 2)) {
        return NULL;
    }
    unsigned past = (unsigned)year - 1;
    int since_year_one = (int)(past * 365 + past / 4 - past / 100 + past / 400);
    *days = since_year_one - 719162 + BEFORE[month - 1] + (leap && month > 2) + day - 1;
    return p + 10;
}

/* HH:MM as seconds. */
static inline const char *read_clock(const char *p, int *seconds) {
    int hour, minute;
    if ((hour = two_digits(p, 23)) < 0 || p[2] != ':' || (minute = two_digits(p + 3, 59)) < 0) {
        return NULL;
    }
    *seconds = hour * 3600 + minute * 60;
    return p + 5;
}

static inline const char *read_rfc3339(const char *p, bool local_is_utc, int64_t *time) {
    int days, clock, second, offset = 0;
    uint64_t nanoseconds;
    if (!(p = read_day(p, &days)) || (*p != 'T' && *p != ' ') || !(p = read_clock(p + 1, &clock)) ||
        *p != ':' || (second = two_digits(p + 1, 59)) < 0 ||
        !(p = read_fraction(p + 3, &nanoseconds))) {
        return NULL;
    }
    if (*p == 'Z') {
        p++;
    } else if (*p == '+' || *p == '-') {
        bool west = *p == '-';
        if (!(p = read_clock(p + 1, &offset))) {
            return NULL;
        }
        offset = west ? -offset : offset;
    } else if (!local_is_utc) {
        return NULL;
    }
    *time = ((int64_t)days * 86400 + clock + second - offset) * SECOND + (int64_t)nanoseconds;
    return p;
}

#endif
