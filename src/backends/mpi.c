#include "backends/mpi.h"

#include <mpi.h>
#include <string.h>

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

static bool io_worked(Scope *scope, int code) {
    char text[MPI_MAX_ERROR_STRING];
    int length;
    if (code == MPI_SUCCESS)
        return true;
    MPI_Error_string(code, text, &length);
    return lack(scope, "cannot write the solution: %s", text);
}

static void write_patch(Scope *scope, MPI_File file, size_t offset, const int shape[3],
                        Patch patch) {
    int sizes[3], count = 1, written = 0;
    for (int a = 0; a < 3; a++)
        count *= sizes[a] = patch.box.high[a] - patch.box.low[a];
    MPI_Datatype view = MPI_DOUBLE;
    MPI_Status status;
    if (count) {
        MPI_Type_create_subarray(3, shape, sizes, patch.box.low, MPI_ORDER_FORTRAN, MPI_DOUBLE,
                                 &view);
        MPI_Type_commit(&view);
    }
    io_worked(scope, MPI_File_set_view(file, (MPI_Offset)offset, MPI_DOUBLE, view, "native",
                                       MPI_INFO_NULL));
    if (io_worked(scope, MPI_File_write_all(file, patch.values, count, MPI_DOUBLE, &status)) &&
        count && MPI_Get_count(&status, MPI_DOUBLE, &written) == MPI_SUCCESS && written != count)
        lack(scope, "cannot write the solution: the disk may be full");
    if (count)
        MPI_Type_free(&view);
}

bool ranks_write(Scope *scope, const char *path, size_t offset, const int shape[3],
                 const Patch *patches, int count) {
    MPI_File file;
    io_worked(scope, MPI_File_open(MPI_COMM_WORLD, path, MPI_MODE_WRONLY, MPI_INFO_NULL, &file));
    if (!ranks_agree(scope))
        return false;
    for (int p = 0; p < count; p++)
        write_patch(scope, file, offset, shape, patches[p]);
    io_worked(scope, MPI_File_close(&file));
    return ranks_agree(scope);
}
