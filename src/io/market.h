/* Matrix Market files. */
#pragma once

#include "base/file.h"
#include "linalg/csr.h"

#include <stdio.h>

#define MAX_DATA_FILE ((size_t)1 << 36)

/* With the mirror images of a symmetric file's entries. Indices start at 0. */
typedef struct {
    int rows, columns;
    long size_line;
    Entry *entries;
    size_t count;
} Market;

/* `allow_nan`: saved solutions have NaN outside a region. */
bool market_parse(Scope *scope, const char *name, Bytes bytes, bool allow_nan, Market *market);

/* A square matrix. */
Csr *market_read_matrix(Scope *scope, const char *path);
/* Columns of `rows` numbers each, one after another. */
double *market_read_columns(Scope *scope, const char *path, int rows, int *columns);

void market_write_matrix(FILE *out, const Csr *a);
void market_write_array(FILE *out, const double *values, size_t rows, size_t columns);
