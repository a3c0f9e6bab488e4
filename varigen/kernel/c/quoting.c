/* A label as a cell of CSV or JSON. io/write/text.py states the rules, and takes the rare labels
 * that would need Unicode's tables or the whole grammar of a number. */
#include "format.h"

enum { NO, YES, UNSURE };

INLINE int is_among(char c, const char *marks) { return c && strchr(marks, c); }

/* Whether a spreadsheet would run it. A sign starts no formula if a number follows. */
static int is_formula(const char *at, const char *end) {
    while (at < end && *at == '\'') at++;
    const char *bare = at;
    while (at < end && *at == ' ') at++;
    if (at == end || !is_among(*at, "=+-@\t\r")) return NO;
    if (at > bare || !is_among(*at, "+-")) return YES;
    int digits = 0, points = 0, others = 0;
    for (at++; at < end; at++) {
        if (*at >= '0' && *at <= '9')
            digits++;
        else if (*at == '.')
            points++;
        else if (*at & 0x80 || is_among(*at, ", eE") ||
                 (is_among(*at, "+-") && is_among(at[-1], "eE")))
            others++;
        else
            return YES;
    }
    return others ? UNSURE : !digits || points > 1;
}

/* Whether the character that starts here is white space. */
static int is_space(const unsigned char *at, size_t size) {
    if (*at < 0x80) return (*at >= 9 && *at <= 13) || (*at >= 28 && *at <= 32);
    if (size < 2) return NO;
    int may_be = at[0] == 0xc2   ? at[1] == 0x85 || at[1] == 0xa0
                 : at[0] == 0xe1 ? at[1] == 0x9a
                 : at[0] == 0xe2 ? at[1] == 0x80 || at[1] == 0x81
                                 : at[0] == 0xe3 && at[1] == 0x80;
    return may_be ? UNSURE : NO;
}

static int has_space_at_an_end(Span cell) {
    const unsigned char *text = (const unsigned char *)cell.text;
    size_t last = cell.size - 1;
    while (last && (text[last] & 0xc0) == 0x80) last--;
    int ends = is_space(text, cell.size) | is_space(text + last, cell.size - last);
    return ends & UNSURE || (ends && last < cell.size - 1 && text[last] < 0x80) ? UNSURE : ends;
}

static char *put_csv(char *out, Span cell, int quoting, char delimiter, int is_alone) {
    int guard = NO, quote = YES;
    if (cell.size) {
        if (quoting == GUARDED && *cell.text <= '@')
            guard = is_formula(cell.text, cell.text + cell.size);
        quote = has_space_at_an_end(cell);
        if (guard == UNSURE || quote == UNSURE || (guard && quote)) return NULL;
    }
    char marked = is_alone && cell.size == 2 && !memcmp(cell.text, "\\.", 2);
    for (size_t i = 0; i < cell.size; i++) {
        char c = cell.text[i];
        marked |=
            (c == delimiter) | (c == '"') | (c == ';') | (c == '\n') | (c == '\r') | (c == '\t');
    }
    if (!quote && !marked) {
        *out = '\'';
        memcpy(out + guard, cell.text, cell.size);
        return out + guard + cell.size;
    }
    *out++ = '"';
    if (guard) *out++ = '\'';
    for (size_t i = 0; i < cell.size; i++)
        if ((*out++ = cell.text[i]) == '"') *out++ = '"';
    *out++ = '"';
    return out;
}

static char *put_json(char *out, Span cell) {
    *out++ = '"';
    for (size_t i = 0; i < cell.size; i++) {
        char c = cell.text[i];
        if (RARELY((unsigned char)c < ' ')) return NULL;
        if (RARELY(c == '"' || c == '\\')) *out++ = '\\';
        *out++ = c;
    }
    *out++ = '"';
    return out;
}

char *put_quoted(char *out, Span cell, int quoting, char delimiter, int is_alone) {
    if (quoting == JSON) return put_json(out, cell);
    if (quoting != BARE) return put_csv(out, cell, quoting, delimiter, is_alone);
    memcpy(out, cell.text, cell.size);
    return out + cell.size;
}
