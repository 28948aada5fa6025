#include "backends/mpi.h"

#include <mpi.h>

void ranks_start(int *argc, char ***argv) {
    MPI_Init(argc, argv);
}

void ranks_stop(void) {
    MPI_Finalize();
}

int rank_index(void) {
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

int rank_count(void) {
    int count;
    MPI_Comm_size(MPI_COMM_WORLD, &count);
    return count;
}

int ranks_on_this_machine(void) {
    MPI_Comm machine;
    int count;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &count);
    MPI_Comm_free(&machine);
    return count;
}

void ranks_sum(double *values, int count) {
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

void ranks_max(double *values, int count) {
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
}

void ranks_share(void *data, size_t bytes) {
    const size_t most = 1 << 30;
    for (size_t done = 0; done < bytes; done += most)
        MPI_Bcast((char *)data + done, (int)(bytes - done < most ? bytes - done : most), MPI_BYTE,
                  0, MPI_COMM_WORLD);
}

bool ranks_agree(Scope *scope) {
    static bool all_know_of_an_error;
    Context *context = scope->context;
    if (all_know_of_an_error)
        return false;
    int first = failed(scope) ? rank_index() : rank_count(), kind = (int)context->error;
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
    if (first == rank_count())
        return true;
    MPI_Bcast(&kind, 1, MPI_INT, first, MPI_COMM_WORLD);
    MPI_Bcast(context->message, sizeof context->message, MPI_CHAR, first, MPI_COMM_WORLD);
    context->error = (ErrorKind)kind;
    all_know_of_an_error = true;
    return false;
}

static bool is_first_rank(void) {
    return rank_index() == 0;
}

const Team all_ranks = {.agree = ranks_agree,
                        .sum = ranks_sum,
                        .max = ranks_max,
                        .leads = is_first_rank,
                        .share = ranks_share};

void ranks_send_to_first(const void *data, size_t bytes) {
    MPI_Ssend(data, (int)bytes, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
}

void ranks_receive(int rank, void *data, size_t bytes) {
    MPI_Recv(data, (int)bytes, MPI_BYTE, rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}
