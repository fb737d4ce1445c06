/* The JSON that a string holds, as it is or in base64. */
#include "formats/json.h"
#include "paths.h"

/* In either alphabet; -1 for any other byte. */
static int base64_digit(char c) {
    return c >= 'A' && c <= 'Z'   ? c - 'A'
           : c >= 'a' && c <= 'z' ? c - 'a' + 26
           : is_digit(c)          ? c - '0' + 52
           : c == '+' || c == '-' ? 62
           : c == '/' || c == '_' ? 63
                                  : -1;
}

typedef enum { NO_JSON, MAYBE_JSON, OBJECT_OR_ARRAY } outlook;

static outlook by_first_byte(unsigned char first) {
    bool is_space = first == ' ' || (first >= '\t' && first <= '\r');
    return first == '{' || first == '['                ? OBJECT_OR_ARRAY
           : is_space || first == '"' || first == 0xEF ? MAYBE_JSON
                                                       : NO_JSON;
}

/* Returns a text whose `at` is NULL if the string is surely not base64. */
static text from_base64(scope *s, text digits) {
    while (end_of(digits)[-1] == '=') {
        digits.length--;
    }
    const char *start = s->free_byte;
    unsigned bits = 0, held = 0;
    for (size_t i = 0; i < digits.length; i++) {
        int digit = base64_digit(digits.at[i]);
        if (digit < 0) { /* Python leaves out spaces and line breaks. */
            require(s, (unsigned char)digits.at[i] > ' ');
            return (text){NULL, 0};
        }
        bits = (bits << 6 | (unsigned)digit) & 0xFFFF;
        if ((held += 6) >= 8) {
            put_byte(s, (char)(bits >> (held -= 8)));
        }
    }
    return digits.length % 4 == 1 ? (text){NULL, 0} : written(s, start);
}

/* With a NUL after it. `at` is NULL if the string surely holds none. */
static text json_in(scope *s, text string) {
    outlook plain = string.length ? by_first_byte((unsigned char)string.at[0]) : NO_JSON;
    if (plain != NO_JSON) {
        require(s, plain == OBJECT_OR_ARRAY);
        const char *start = s->free_byte;
        put(s, string);
        return written(s, start);
    }
    int high = string.length < 3 ? -1 : base64_digit(string.at[0]);
    int low = high < 0 ? -1 : base64_digit(string.at[1]);
    outlook coded = low < 0 ? NO_JSON : by_first_byte((unsigned char)(high << 2 | low >> 4));
    text json = coded == NO_JSON ? (text){NULL, 0} : from_base64(s, string);
    require(s, !json.at || coded == OBJECT_OR_ARRAY);
    return json;
}

node *content_of(scope *s, node *string) {
    if (!string->opened) {
        text json = json_in(s, string->text);
        if (!json.at) {
            return string->opened = string;
        }
        /* Well within Python's limits, both on the bytes of such strings and on their number. */
        require(s, (s->opened_bytes += json.length) <= s->plan->max_bytes);
        spend(s, 512);
        string->opened = parse_json(s, json, string->depth);
    }
    return string->opened;
}
