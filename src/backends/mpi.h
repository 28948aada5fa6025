/* The little that pdesolve-mpi asks of MPI itself. Every rank must make each of these calls. */
#pragma once

#include "base/team.h"

/* Returns the team of all ranks, without its multigrid. */
Team ranks_start(int *argc, char ***argv);
void ranks_stop(void);
/* For Context.agree. */
bool ranks_agree(Scope *scope);
int ranks_on_this_machine(void);
