#include "text.h"

size_t utf8_length(const char *p) {
    const unsigned char *bytes = (const unsigned char *)p;
    unsigned lead = bytes[0];
    size_t length = lead < 0xC2 ? 0 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : lead < 0xF5 ? 4 : 0;
    /* These bounds rule out needlessly long forms, surrogates, and what lies past U+10FFFF. */
    unsigned least = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
    unsigned most = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
    for (size_t i = 1; i < length; i++, least = 0x80, most = 0xBF) {
        if (bytes[i] < least || bytes[i] > most) {
            return 0;
        }
    }
    return length;
}

bool is_wide_utf8(text t) {
    size_t at = 0;
    while (at < t.length) {
        size_t length = (unsigned char)t.at[at] < 0x80 ? 1 : utf8_length(t.at + at);
        if (!length) {
            return false;
        }
        at += length;
    }
    return at == t.length;
}

const char *find_text(text whole, text part) {
    for (size_t at = 0; at + part.length <= whole.length; at++) {
        if (lies_at(whole.at + at, part)) {
            return whole.at + at;
        }
    }
    return NULL;
}
