/* The conditions of a problem on a mesh, by the parts of its boundary. */
#pragma once

#include "problem/parse/text.h"

/* The first part is `boundary`, or else the default: it fills in what the others leave open. The
 * sides follow, then each `on`, and then the axes. Where two meet, the later wins. */
bool read_parts(Names *names, const ProblemText *text, const Expr *manufactured, Problem *problem);
