#include "io/quote.h"

#include "base/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void write_exact(FILE *out, double value) {
    char text[32] = "NaN";
    for (int digits = 15; digits <= 17 && isfinite(value); digits++) {
        snprintf(text, sizeof text, "%.*g", digits, value);
        if (digits == 17 || strtod(text, NULL) == value)
            break;
    }
    fputs(text, out);
}

/* Writes each character: `doubled` twice, a control character as a space, and a byte that is not
 * UTF-8 as a question mark. */
static void write_clean(FILE *out, const char *text, int doubled, size_t limit) {
    for (const char *at = text, *next = text; *at; at = next) {
        const int code = utf8_next(&next);
        if ((size_t)(next - text) > limit)
            return;
        if (code < ' ' || code == 0x7F)
            fputc(code < 0 ? '?' : ' ', out);
        else
            fwrite(at, 1, (size_t)(next - at), out);
        if (code == doubled)
            fputc(code, out);
    }
}

void write_json_text(FILE *out, const char *text) {
    fputc('"', out);
    for (const char *at = text, *next = text; *at; at = next) {
        const int code = utf8_next(&next);
        if (code < ' ')
            fprintf(out, "\\u%04x", code < 0 ? 0xFFFDU : (unsigned)code);
        else if (code == '"' || code == '\\')
            fprintf(out, "\\%c", code);
        else
            fwrite(at, 1, (size_t)(next - at), out);
    }
    fputc('"', out);
}

/* Would a spreadsheet compute a cell that begins here? */
static bool starts_formula(const char *text) {
    double number;
    while (*text && ((unsigned char)*text <= ' ' || *text == '"'))
        text++;
    const char *end = scan_number(text, &number);
    return *text && strchr("=+-@", *text) && (!end || (*end && *end != ';'));
}

/* A spreadsheet that splits at semicolons does so inside our quotes too. */
void write_csv_text(FILE *out, const char *text) {
    const bool quoted = strpbrk(text, ",\";");
    fputs(quoted ? "\"" : "", out);
    for (size_t length; *text; text += length) {
        length = strcspn(text, ";");
        length += text[length] == ';';
        fputs(starts_formula(text) ? "'" : "", out);
        write_clean(out, text, '"', length);
    }
    fputs(quoted ? "\"" : "", out);
}

/* In single quotes gnuplot misreads two quotes in a row. In double quotes it would run what stands
 * between backquotes, so all that it might act on is written in octal. After \0 it reads up to
 * three more digits, so each code gets them all. */
static void write_gnuplot_string(FILE *out, const char *text, int doubled) {
    fputc('"', out);
    while (*text) {
        const size_t plain = strcspn(text, "\\\"'`@");
        write_clean(out, text, doubled, plain);
        text += plain;
        if (*text)
            fprintf(out, "\\0%03o", (unsigned)*text++);
    }
    fputc('"', out);
}

void write_gnuplot_text(FILE *out, const char *text) {
    write_gnuplot_string(out, text, 0);
}

void write_gnuplot_tick(FILE *out, const char *text) {
    write_gnuplot_string(out, text, '%');
}

void write_one_line(FILE *out, const char *text, size_t limit) {
    write_clean(out, text, 0, limit);
}
