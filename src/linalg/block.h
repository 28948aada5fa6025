/* Operations on several vectors at once, which read each of them from memory only once.
 * Small matrices are stored by columns. */
#pragma once

#include "base/scope.h"

/* g[i + j count] = x[i] . y[j]. If `symmetric`, only one triangle is computed. */
bool block_gram(Scope *scope, double *const *x, double *const *y, int count, bool symmetric,
                size_t size, double *g);

/* out[j] = the sum of c[i + j inputs] x[i]. The outputs may be among the inputs. */
bool block_combine(Scope *scope, double *const *x, int inputs, const double *c, double *const *out,
                   int outputs, size_t size);
