/* The little that pdesolve-mpi asks of MPI itself. Every rank must make each of these calls. */
#pragma once

#include "base/team.h"
#include "grid/grid.h"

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

/* A box of an array, with its values, x fastest. It may be empty. */
typedef struct {
    Box box;
    const double *values;
} Patch;

/* Writes each rank's patches into an array of this shape, which starts `offset` bytes into a file.
 */
bool ranks_write(Scope *scope, const char *path, size_t offset, const int shape[3],
                 const Patch *patches, int count);
