/* Tokens of the expression language. Spellings from papers and from other languages become
 * the plain ones here. */
#pragma once

#include <stdbool.h>

/* Other tokens are their own character: + - * / ^ ( ) [ ] , = < > ! ' */
enum {
    TOKEN_END = 0,
    TOKEN_NUMBER = 256,
    TOKEN_IMAGINARY, /* `value` times i, as in 2i or 1j */
    TOKEN_NAME,
    TOKEN_PREFIX,      /* a sign that stands for the function `name`, such as the nabla */
    TOKEN_SUPERSCRIPT, /* the power `value` */
    TOKEN_SECOND,      /* a double prime */
    TOKEN_LESS_EQUAL,
    TOKEN_GREATER_EQUAL,
    TOKEN_EQUAL,
    TOKEN_UNEQUAL,
    TOKEN_AND,
    TOKEN_OR,
    TOKEN_BAD
};

enum { MAX_NAME = 64 };

typedef struct {
    int kind;
    const char *start, *end;
    double value;
    char name[MAX_NAME + 1];
} Token;

/* The first token at or after `text`. */
Token next_token(const char *text);

/* Is the whole text one name? */
bool is_name(const char *text);
