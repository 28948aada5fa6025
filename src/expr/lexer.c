#include "expr/lexer.h"

#include "base/text.h"

#include <ctype.h>
#include <string.h>

/* Longer spellings come before those that they start with. */
static const struct {
    const char *text;
    int kind;
    const char *name;
} spellings[] = {{"**", '^', ""},
                 {".*", '*', ""},
                 {"./", '/', ""},
                 {".^", '^', ""},
                 {"<=", TOKEN_LESS_EQUAL, ""},
                 {">=", TOKEN_GREATER_EQUAL, ""},
                 {"==", TOKEN_EQUAL, ""},
                 {"!=", TOKEN_UNEQUAL, ""},
                 {"~=", TOKEN_UNEQUAL, ""},
                 {"&&", TOKEN_AND, ""},
                 {"||", TOKEN_OR, ""},
                 {"≤", TOKEN_LESS_EQUAL, ""},
                 {"≥", TOKEN_GREATER_EQUAL, ""},
                 {"≠", TOKEN_UNEQUAL, ""},
                 {"−", '-', ""},
                 {"–", '-', ""},
                 {"‐", '-', ""},
                 {"‑", '-', ""},
                 {"·", '*', ""},
                 {"⋅", '*', ""},
                 {"∙", '*', ""},
                 {"×", '*', ""},
                 {"∗", '*', ""},
                 {"÷", '/', ""},
                 {"′", '\'', ""},
                 {"’", '\'', ""},
                 {"″", TOKEN_SECOND, ""},
                 {"π", TOKEN_NAME, "pi"},
                 {"Δ", TOKEN_PREFIX, "laplace"},
                 {"∆", TOKEN_PREFIX, "laplace"},
                 {"∇²", TOKEN_PREFIX, "laplace"},
                 {"∇^2", TOKEN_PREFIX, "laplace"},
                 {"∇·", TOKEN_PREFIX, "div"},
                 {"∇⋅", TOKEN_PREFIX, "div"},
                 {"∇", TOKEN_PREFIX, "grad"},
                 {"√", TOKEN_PREFIX, "sqrt"}};

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

static const char *skip_spaces(const char *text) {
    for (const char *next = text;; text = next) {
        const int code = utf8_next(&next);
        if (!(code > 0 && code < 0x80 && isspace(code)) && code != 0xA0 && code != 0x202F &&
            code != 0xFEFF && !(code >= 0x2000 && code <= 0x200B))
            return text;
    }
}

/* Names may hold accented and Greek letters, but for pi and the capital delta. */
static bool is_letter(int code) {
    if (code < 0x80)
        return code > 0 && (isalpha(code) || code == '_');
    return code == 0xB5 || (code >= 0xC0 && code < 0x250 && code != 0xD7 && code != 0xF7) ||
           (code >= 0x391 && code <= 0x3F5 && code != 0x394 && code != 0x3C0);
}

static const char *name_end(const char *text) {
    const char *end = text;
    for (const char *next = text;; end = next) {
        const int code = utf8_next(&next);
        if (!is_letter(code) && !(end > text && code >= '0' && code <= '9'))
            return end;
    }
}

static bool scan_name(Token *token) {
    static const char *const modules[] = {"np.", "numpy.", "math.", "Math.", "std::"};
    const char *start = token->start;
    for (int i = 0; i < COUNT_OF(modules); i++)
        if (starts_with(token->start, modules[i]) &&
            isalpha((unsigned char)token->start[strlen(modules[i])]))
            start = token->start + strlen(modules[i]);
    const char *end = name_end(start);
    if (end == start)
        return false;
    token->end = end;
    token->kind = end - start <= MAX_NAME ? TOKEN_NAME : TOKEN_BAD;
    if (token->kind == TOKEN_NAME)
        memcpy(token->name, start, (size_t)(end - start));
    return true;
}

static bool scan_superscript(Token *token) {
    static const char *const digits[] = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
    const bool negative = starts_with(token->start, "⁻");
    const char *at = token->start + (negative ? strlen("⁻") : 0);
    for (int d = 0; d < COUNT_OF(digits); d++)
        if (starts_with(at, digits[d])) {
            token->value = 10 * token->value + (negative ? -d : d);
            token->kind = TOKEN_SUPERSCRIPT;
            token->end = at += strlen(digits[d]);
            d = -1;
        }
    return token->kind == TOKEN_SUPERSCRIPT;
}

Token next_token(const char *text) {
    Token token = {.start = skip_spaces(text)};
    const char *at = token.end = token.start;
    if (!*at)
        return token;
    if (*at != '+' && *at != '-' && (token.end = scan_number(at, &token.value))) {
        const bool is_imaginary =
            (*token.end == 'i' || *token.end == 'j') && name_end(token.end) == token.end + 1;
        token.kind = is_imaginary ? TOKEN_IMAGINARY : TOKEN_NUMBER;
        token.end += is_imaginary;
        return token;
    }
    for (int i = 0; i < COUNT_OF(spellings); i++)
        if (*at == spellings[i].text[0] && starts_with(at, spellings[i].text)) {
            token.kind = spellings[i].kind;
            token.end = at + strlen(spellings[i].text);
            memcpy(token.name, spellings[i].name, strlen(spellings[i].name));
            return token;
        }
    if (scan_name(&token) || scan_superscript(&token))
        return token;
    token.kind = strchr("+-*/^()[],=<>!'", *at) ? *at : TOKEN_BAD;
    token.end = at;
    utf8_next(&token.end);
    return token;
}

bool is_name(const char *text) {
    const char *end = name_end(text);
    return end > text && !*end && end - text <= MAX_NAME;
}
