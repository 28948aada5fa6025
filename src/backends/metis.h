/* Partitions a mesh by METIS, if that is there. */
#pragma once

#include "base/team.h"

/* The `partition` of a Team. */
bool metis_partition(Scope *scope, const CellGraph *cells, int *member);
