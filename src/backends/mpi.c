#include "backends/mpi.h"

#include <mpi.h>
#include <stdint.h>
#include <stdlib.h>

static MPI_Op greatest;
static MPI_Request *sends; /* one for each rank */

/* MPI's own maximum may give each rank another result, if there is a NaN. */
// NOLINTNEXTLINE(readability-non-const-parameter): the type is MPI's
static void keep_greatest(void *others, void *kept, int *count, MPI_Datatype *type) {
    const double *other = others;
    double *own = kept;
    (void)type;
    for (int k = 0; k < *count; k++)
        own[k] = other[k] > own[k] || isnan(other[k]) ? other[k] : own[k];
}

static void sum(double *values, int count) {
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

static void max(double *values, int count) {
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, greatest, MPI_COMM_WORLD);
}

static void share(void *data, size_t bytes, int from) {
    const size_t most = 1 << 30;
    for (size_t done = 0; done < bytes; done += most)
        MPI_Bcast((char *)data + done, (int)(bytes - done < most ? bytes - done : most), MPI_BYTE,
                  from, MPI_COMM_WORLD);
}

bool ranks_agree(Scope *scope) {
    Context *context = scope->context;
    if (context->team_knows)
        return false;
    int first = failed(scope) ? team_member(scope) : team_size(scope);
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
    if (first == team_size(scope))
        return true;
    share(&context->error, sizeof context->error, first);
    share(context->message, sizeof context->message, first);
    context->team_knows = true;
    return false;
}

static void transpose(size_t *numbers) {
    MPI_Alltoall(MPI_IN_PLACE, 0, MPI_BYTE, numbers, sizeof *numbers, MPI_BYTE, MPI_COMM_WORLD);
}

/* All sends are posted before any rank waits, so it cannot lock. */
static void swap(const Parcel *out, int out_count, const Parcel *in, int in_count) {
    int count = 0;
    for (const Parcel *p = out; p < out + out_count; p++)
        if (p->bytes)
            MPI_Isend(p->data, (int)(p->bytes / sizeof(uint64_t)), MPI_UINT64_T, p->member, 0,
                      MPI_COMM_WORLD, &sends[count++]);
    for (const Parcel *p = in; p < in + in_count; p++)
        if (p->bytes)
            MPI_Recv(p->data, (int)(p->bytes / sizeof(uint64_t)), MPI_UINT64_T, p->member, 0,
                     MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    for (int k = 0; k < count; k++)
        MPI_Wait(&sends[k], MPI_STATUS_IGNORE);
}

Team ranks_start(int *argc, char ***argv) {
    Team team = {.sum = sum, .max = max, .share = share, .transpose = transpose, .swap = swap};
    MPI_Init(argc, argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &team.member);
    MPI_Comm_size(MPI_COMM_WORLD, &team.size);
    MPI_Op_create(keep_greatest, true, &greatest);
    if (!(sends = calloc((size_t)team.size, sizeof(MPI_Request))))
        MPI_Abort(MPI_COMM_WORLD, ERROR_RESOURCE);
    return team;
}

void ranks_stop(void) {
    free(sends);
    MPI_Op_free(&greatest);
    MPI_Finalize();
}

int ranks_on_this_machine(void) {
    MPI_Comm machine;
    int count;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &count);
    MPI_Comm_free(&machine);
    return count;
}
