/* Reads a WHERE: a side, a group of the mesh, or a test of x, y and z. */
#pragma once

#include "problem/model/problem.h"

bool parse_place(Names *names, const Problem *problem, Source source, Place *place);
/* 1 in the cells of a group, and 0 elsewhere. */
Expr cells_of_group(const Problem *problem, Source name);
