/* The modes of the lines along the last axis of a box. Lines with like coefficients
 * share them. */
#pragma once

#include "discrete/system.h"
#include "linalg/complex.h"

enum { LONGEST_LINE = 600 };

/* By columns. Mode m of one basis goes over into mode m of the next. */
typedef struct {
    double complex *right, *left; /* X, and Y = (M X)^-1 */
} LineBasis;

typedef struct {
    int lines, length, basis_count;
    int *line, *place; /* of each complex unknown */
    int *unknown;      /* at each place of each line */
    int *basis_of;     /* each line */
    int *order;        /* the lines, by their bases */
    LineBasis *basis;
} LineModes;

/* False, with no error, if the lines differ in their lengths, or are too long. */
bool find_line_modes(Scope *scope, const WaveHelp *waves, const ComplexCsr *a,
                     const ComplexCsr *mass, LineModes *modes);

static inline double complex complex_entry(const ComplexCsr *a, size_t e) {
    return complex_of(a->re.value[e], a->im.value[e]);
}
