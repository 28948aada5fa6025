/* The keys mesh, geometry, size and refine. */
#pragma once

#include "problem/parse/text.h"

/* NULL after an error. */
const Solid *parse_solid(Names *names, Source source);

/* Reads or makes the mesh, and sets the dimension and the bounds from it. */
bool read_mesh(Names *names, const ProblemText *text, Problem *problem);
/* 0 if it is not given, or after an error. */
int read_refinements(Names *names, Source source);
