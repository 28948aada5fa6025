/* Matrix Market files. */
#pragma once

#include "base/file.h"
#include "linalg/csr.h"

#include <stdio.h>

/* With the mirror images of a symmetric file's entries. Indices start at 0. */
typedef struct {
    int rows, columns;
    long size_line;
    Entry *entries;
    double *imaginary; /* of each entry; NULL for a real file */
    size_t count;
} Market;

/* `allow_nan`: saved solutions have NaN outside a region. */
bool market_parse(Scope *scope, const char *name, Bytes bytes, bool allow_nan, Market *market);

/* A square matrix; a complex one in its real form. */
Csr *market_read_matrix(Scope *scope, const char *path);
/* Columns of `rows` numbers each, one after another. They are complex if *is_complex is true; and
 * it becomes so if the file is. */
double *market_read_columns(Scope *scope, const char *path, int rows, int *columns,
                            bool *is_complex);

bool market_write_matrix(Scope *scope, FILE *out, const Csr *a);
/* Complex values have their two parts side by side. */
void market_write_array(FILE *out, const double *values, size_t rows, size_t columns,
                        bool is_complex);
