#include "json.h"

#include "document.h"
#include "formats.h"
#include "paths.h"

static uint32_t four_hex_digits(scope *s, const char *p) {
    uint32_t code = 0;
    for (int i = 0; i < 4; i++) {
        int letter = (p[i] | 0x20) - 'a';
        require(s, is_digit(p[i]) || (letter >= 0 && letter < 6));
        code = code << 4 | (uint32_t)(is_digit(p[i]) ? p[i] - '0' : letter + 10);
    }
    return code;
}

static void put_character(scope *s, uint32_t code) {
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    put_byte(s, (char)(more ? 0xFF80u >> more | code >> 6 * more : code));
    while (more--) {
        put_byte(s, (char)(0x80 | (code >> 6 * more & 0x3F)));
    }
}

/* From after the backslash. */
static const char *put_escape(scope *s, const char *p) {
    static const char LETTERS[] = "\"\\/bfnrt", MEANINGS[] = "\"\\/\b\f\n\r\t";
    if (*p != 'u') {
        const char *letter = memchr(LETTERS, *p, sizeof LETTERS - 1);
        require(s, letter);
        put_byte(s, MEANINGS[letter - LETTERS]);
        return p + 1;
    }
    uint32_t code = four_hex_digits(s, p + 1);
    if (code >> 11 == 0xD800 >> 11) {
        p = expect(s, p + 5, '\\');
        uint32_t low = four_hex_digits(s, expect(s, p, 'u'));
        require(s, code < 0xDC00 && low >> 10 == 0xDC00 >> 10);
        code = 0x10000 + ((code & 0x3FF) << 10 | (low & 0x3FF));
    }
    put_character(s, code);
    return p + 5;
}

/* From after the quote. */
const char *json_wide_string(scope *s, const char *p, text *out) {
    const char *start = s->free_byte;
    for (;;) {
        const char *end = skip_plain(p);
        put(s, between(p, end));
        if (*end == '"') {
            *out = written(s, start);
            return end + 1;
        }
        if (*end == '\\') {
            p = put_escape(s, end + 1);
            continue;
        }
        size_t length = utf8_length(end);
        require(s, length);
        put(s, (text){end, length});
        p = end + length;
    }
}

static const char *json_word(scope *s, const char *p, node *out) {
    text word = *p == 't' ? TEXT("true") : *p == 'f' ? TEXT("false") : TEXT("null");
    require(s, lies_at(p, word));
    set_integer(out, *p == 'n' ? NIL : BOOLEAN, *p == 't');
    return p + word.length;
}

static const char *json_container(scope *s, const char *p, node *out, unsigned depth);

static inline const char *any_value(scope *s, const char *p, node *out, unsigned depth) {
    if (*p == '"') {
        text string;
        p = json_string(s, p, &string);
        set_string(out, string, depth);
        return p;
    }
    if (*p <= '9') {
        return json_number(s, p, out);
    }
    return *p == '{' || *p == '[' ? json_container(s, p, out, depth) : json_word(s, p, out);
}

static const char *json_container(scope *s, const char *p, node *out, unsigned depth) {
    require(s, depth++ < s->plan->max_depth);
    bool is_object = *p == '{';
    char closing = is_object ? '}' : ']';
    start_filling(out, is_object ? OBJECT : ARRAY);
    if (*(p = skip_space(p + 1)) == closing) {
        return p + 1;
    }
    for (;; p = skip_space(p + 1)) {
        node *member = add_element(s, out);
        if (is_object) {
            p = json_name(s, p, &member->name);
        }
        if (*(p = skip_space(any_value(s, p, member, depth))) != ',') {
            return expect(s, p, closing);
        }
    }
}

const char *json_value(scope *s, const char *p, node *out, unsigned depth) {
    return any_value(s, p, out, depth);
}

/* Declines for Kafka Connect's envelope, if its schema may declare decimals. */
static inline const char *json_document(scope *s, const char *p, node *out, unsigned depth) {
    const char *end = json_value(s, p, out, depth);
    if (out->kind == OBJECT && member(s, out, TEXT("schema"))) {
        require(s, !find_text(between(p, end), TEXT("Decimal")));
    }
    return end;
}

node *parse_json(scope *s, text json, unsigned depth) {
    node *root = new_nodes(s, 1);
    require(s, skip_space(json_document(s, skip_space(json.at), root, depth)) == end_of(json));
    return root;
}

static node *parse_lines(scope *s, text payload) {
    node *lines = start_filling(new_nodes(s, 1), ARRAY);
    for (const char *p = skip_space(payload.at); p != end_of(payload);) {
        const char *end = json_document(s, p, add_element(s, lines), 0), *next = skip_space(end);
        require(s, !has_byte(between(p, end), '\n'));
        require(s, next == end_of(payload) || has_byte(between(end, next), '\n'));
        p = next;
    }
    return lines;
}

void read_json(scope *s, text payload) {
    node *root = new_nodes(s, 1);
    if (skip_space(json_document(s, skip_space(payload.at), root, 0)) == end_of(payload)) {
        read_document(s, root);
    } else {
        read_lines(s, parse_lines(s, payload));
    }
}
