/* The conditions of a problem on a mesh, by the parts of its boundary. */
#pragma once

#include "expr/parse.h"
#include "problem/places.h"

typedef struct ProblemText ProblemText;

typedef struct {
    Place place;
    Source source; /* it has no text for the default */
    Equations conditions;
    bool frees_the_rest; /* what the conditions leave open has no flux */
    bool is_axis;        /* so it may be empty */
    bool is_used;        /* by a discretization, which sets this */
} BoundaryPart;

/* The first part is `boundary`, or else the default: it fills in what the others leave open. The
 * sides follow, then each `on`, and then the axes. Where two meet, the later wins. */
bool read_parts(Names *names, const ProblemText *text, const Expr *manufactured, Problem *problem);
