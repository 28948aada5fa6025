/* Reads the numbers that the user computes from the solution. */
#pragma once

#include "problem/model/problem.h"

/* The DomainCall outside measures, where only in() has a meaning. Its domain is the problem. */
Value group_call(Names *names, Mention mention, const Arguments *args);

/* `names` must have room for a definition for each. */
bool read_measures(Names *names, const Source *sources, int count, Problem *problem);
