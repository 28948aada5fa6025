/* Saves a solution that is spread over the ranks. */
#pragma once

#include "cluster/part.h"

/* One .npy file, through MPI-IO. Collective. */
bool spread_save(Scope *scope, const Part *part, const double *u, const char *path);
