/* Reads the equations. */
#pragma once

#include "problem/parse/text.h"

/* Reads the equation and the conditions, and adds manufactured sources. */
bool read_equation(Names *names, const ProblemText *text, Problem *problem);
