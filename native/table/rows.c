#include "../decode/text.h"
#include "table.h"

typedef struct {
    const char *at, *end;
    char *out;
    int lines; /* that the row has ended so far */
} cursor;

typedef enum { CLOSED, OPEN, CUT_SHORT } quoting;

static inline bool is_padding(char c) { return c == ' ' || c == '\t'; }

static inline bool ends_cell(char c, char delimiter) {
    return c == delimiter || c == '\n' || (c == '\t' && delimiter == ' ');
}

static inline void skip_padding(cursor *c, char delimiter) {
    while (is_padding(*c->at) && (*c->at != delimiter || delimiter == ' ')) {
        c->at++;
    }
}

/* From an opening quote to past its closing one. */
static inline quoting copy_quoted(cursor *c, char delimiter) {
    int lines_before = c->lines;
    for (c->at++; *c->at != '"' || *++c->at == '"';) {
        if ((*c->out++ = *c->at++) == '\n') {
            if (++c->lines == FQN_LINES_PER_ROW) {
                return OPEN;
            }
            if (c->at == c->end) {
                return CUT_SHORT;
            }
        }
    }
    /* On a later line, a quote with text after it opens another row's cell. */
    return c->lines == lines_before || ends_cell(*c->at, delimiter) ? CLOSED : OPEN;
}

/* Up to the end of the cell. The output is never ahead of the text, so it has room for a block. */
static inline void copy_plain(cursor *c, char delimiter) {
    const signed char mark = (signed char)delimiter, tab = delimiter == ' ' ? '\t' : '\n';
    for (size_t run = FQN_PADDING; run == FQN_PADDING && c->end - c->at >= FQN_PADDING;) {
        block bytes = block_at(c->at);
        memcpy(c->out, &bytes, sizeof bytes);
        run = first_hit((bytes == mark) | (bytes == tab) | (bytes == '\n'));
        c->at += run;
        c->out += run;
    }
    while (!ends_cell(*c->at, delimiter)) {
        *c->out++ = *c->at++;
    }
}

static inline fqn_place end_cell(cursor *c, const char *data, const char *start) {
    while (c->out > start && is_padding(c->out[-1])) {
        c->out--;
    }
    while (start < c->out && is_padding(*start)) {
        start++;
    }
    *c->out++ = '\0';
    return (fqn_place){start - data, c->out - 1 - start};
}

static inline quoting split_row(cursor *c, char delimiter, const char *data, fqn_place *cells,
                                fqn_row *row) {
    for (;;) {
        const char *start = c->out;
        skip_padding(c, delimiter);
        if (delimiter == ' ' && *c->at == '\n') {
            c->at++;
            return CLOSED;
        }
        quoting state = *c->at == '"' ? copy_quoted(c, delimiter) : CLOSED;
        if (state != CLOSED) {
            return state;
        }
        copy_plain(c, delimiter);
        fqn_place cell = cells[row->count++] = end_cell(c, data, start);
        row->filled = cell.length ? row->count : row->filled;
        if (*c->at++ == '\n') {
            return CLOSED;
        }
    }
}

fqn_split fqn_split_rows(const char *text, size_t size, char delimiter, bool final, int64_t line,
                         char *data, fqn_place *cells, fqn_row *rows) {
    fqn_split done = {.cells = 1, .line = line};
    data[0] = '\0';
    cells[0] = (fqn_place){0, 0};
    for (char *out = data + 1; done.bytes < size;) {
        const char *start = text + done.bytes;
        cursor c = {start, text + size, out, 0};
        fqn_row row = {.line = done.line, .first = (int64_t)done.cells};
        quoting state = split_row(&c, delimiter, data, cells + done.cells, &row);
        if (state == CUT_SHORT && !final) {
            break;
        }
        if (state != CLOSED) {
            const char *stop = memchr(start, '\n', size - done.bytes);
            memcpy(out, start, (size_t)(stop - start));
            c = (cursor){stop + 1, c.end, out + (stop - start), 0};
            cells[done.cells] = end_cell(&c, data, out);
            row.count = row.filled = FQN_OPEN_QUOTE;
        }
        if (row.filled) {
            rows[done.rows++] = row;
            done.cells += state == CLOSED ? (size_t)row.count : 1;
            out = c.out;
        }
        done.bytes = (size_t)(c.at - text);
        done.line += c.lines + 1;
    }
    return done;
}

void fqn_join_cells(fqn_column left, char separator, fqn_column right, size_t count, char *data,
                    fqn_place *cells) {
    int64_t at = 0;
    for (size_t i = 0; i < count; i++) {
        fqn_place a = left.places[i], b = right.places[i];
        cells[i] = (fqn_place){at, a.length + 1 + b.length};
        memcpy(data + at, left.data + a.start, (size_t)a.length);
        data[at + a.length] = separator;
        memcpy(data + at + a.length + 1, right.data + b.start, (size_t)b.length);
        at += cells[i].length;
        data[at++] = '\0';
    }
}
