/* The little that pdesolve-mpi asks of MPI itself. Every rank must make each of these calls. */
#pragma once

#include "base/team.h"

void ranks_start(int *argc, char ***argv);
void ranks_stop(void);
int rank_index(void);
int rank_count(void);
int ranks_on_this_machine(void);

/* In place, over all ranks. */
void ranks_sum(double *values, int count);
void ranks_max(double *values, int count);
/* Gives all ranks the bytes of rank 0. */
void ranks_share(void *data, size_t bytes);

/* Gives every rank the error of the first rank that has one. True if none has. After an error it
 * waits for nobody, so a rank that fails may skip ahead to any later call. */
bool ranks_agree(Scope *scope);

extern const Team all_ranks;

/* A message of less than 2 GB. The sender waits until the first rank takes it. */
void ranks_send_to_first(const void *data, size_t bytes);
void ranks_receive(int rank, void *data, size_t bytes);
