/* Freezes a system and its two-grid cycle at one node, for local Fourier analysis. */
#pragma once

#include "linear/solver.h"
#include "multigrid/grid/fourier.h"

/* Completes the method as the solver would, but with one sweep before and after unless that solver
 * is `mg`. It warns where the solver would do what the analysis does not cover. */
bool frozen_cycle(Scope *scope, const LinearSystem *system, const double point[3],
                  const Method *named, Fourier *fourier);
