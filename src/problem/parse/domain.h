/* The box and its grid: the keys domain, n and map-x, map-y, map-z. */
#pragma once

#include "problem/parse/text.h"

/* Sets the bounds. Returns the number of intervals that the text gives; 0 after an error. */
int read_domain(Names *names, Source source, Problem *problem);
/* Sets the cell counts. Returns how many the text gives; 0 after an error. */
int read_cells(Names *names, Source source, Problem *problem);
bool read_maps(Names *names, const ProblemText *text, Problem *problem);
