/* Point sources: the terms of an equation in delta(). */
#pragma once

#include "problem/model/problem.h"

/* Returns equation number `index` without them, and adds them to the problem's list. */
Expr take_out_sources(Problem *problem, int index, Expr equation, Source source);
/* Refuses a delta() anywhere else. */
bool check_no_delta_is_left(const Problem *problem);
