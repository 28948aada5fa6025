/* The conditions on the sides of a box, and on the edge of a region. */
#pragma once

#include "problem/parse/text.h"

bool read_periodic(const ProblemText *text, Problem *problem);
/* For one unknown on a grid. It reads the periodic sides too. */
bool read_sides(Names *names, const ProblemText *text, Problem *problem);
