/* Makes each allocation of a run fail in turn. Each must give exit status 3, and free all. */
#include "check.h"

#include "cli/commands.h"
#include "config.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static long countdown = -1;

/* The linker sends the program's calls here, under these names. */
// NOLINTBEGIN(bugprone-reserved-identifier)
void *__real_calloc(size_t count, size_t size), *__wrap_calloc(size_t count, size_t size);
void *__real_mmap(void *at, size_t length, int protection, int flags, int file, off_t offset);
void *__wrap_mmap(void *at, size_t length, int protection, int flags, int file, off_t offset);

void *__wrap_calloc(size_t count, size_t size) {
    return countdown >= 0 && countdown-- == 0 ? NULL : __real_calloc(count, size);
}

void *__wrap_mmap(void *at, size_t length, int protection, int flags, int file, off_t offset) {
    return countdown >= 0 && countdown-- == 0
               ? MAP_FAILED
               : __real_mmap(at, length, protection, flags, file, offset);
}
// NOLINTEND(bugprone-reserved-identifier)

/* The words of the command are separated by single spaces. */
static int run_failing_at(const char *command, long index) {
    char words[400], *argv[40];
    int argc = 0;
    snprintf(words, sizeof words, "pdesolve %s", command);
    for (char *word = strtok(words, " "); word; word = strtok(NULL, " "))
        argv[argc++] = word;
    argv[argc] = NULL;
    Context context = {0};
    countdown = index;
    const int status = run_program(&context, argc, argv);
    const bool struck = countdown < 0;
    countdown = -1;
    CU_ASSERT(context.bytes == 0);
    /* A solution is not lost for want of memory to estimate its error. */
    const bool may_go_on = strstr(command, "--estimate on");
    if (status != (struck ? 3 : 0) && !(may_go_on && status == 0)) {
        fprintf(stderr, "%s: status %d at allocation %ld: %s\n", command, status, index,
                context.message);
        CU_FAIL("the wrong exit status");
    }
    return struck;
}

static void fail_each_allocation(const char *const *commands_to_run, int count) {
    char folder[] = "/tmp/pdesolve-test-XXXXXX";
    fflush(stdout);
    const int kept = dup(STDOUT_FILENO), nowhere = open("/dev/null", O_WRONLY),
              home = open(".", O_RDONLY);
    CU_ASSERT_FATAL(mkdtemp(folder) && chdir(folder) == 0);
    dup2(nowhere, STDOUT_FILENO);
    for (int c = 0; c < count; c++) {
        long index = 0;
        while (run_failing_at(commands_to_run[c], index))
            index++;
        CU_ASSERT(index > 10);
    }
    fflush(stdout);
    dup2(kept, STDOUT_FILENO);
    static const char *const outputs[] = {"u.csv", "A.mtx", "p.gp",  "u.vtu",      "u.msh",
                                          "u.vtk", "s.npy", "s.pvd", "s-0000.vtu", "s-0001.vtu"};
    for (int k = 0; k < COUNT_OF(outputs); k++)
        unlink(outputs[k]);
    /* This fails if a temporary file was left. */
    CU_ASSERT(fchdir(home) == 0 && rmdir(folder) == 0);
    close(kept);
    close(nowhere);
    close(home);
}

static void while_solving(void) {
    static const char *const runs[] = {
        "--problem poisson2d --n 4 --solver mg --probe 0.5,0.5 --format json --output u.csv "
        "--export-matrix A.mtx --plot p.gp",
        "--equation -u''+u'=k --let k=2 --n 6 --solver gmres --precond mg --smoother ilu --left "
        "u_n=0 --initial random",
        "--matrix A.mtx --solver minres --precond ic",
        "--problem disc --domain [0,1]x[0,1] --n 4 --initial @u.csv --solver sor --ordering "
        "downstream",
        "--equation -u''=cos(pi*x) --boundary u_n=0 --n 6 --improve deferred --estimate off",
        "--problem bratu1d --n 16 --continue lambda=1 --discretization p1 --estimate off",
        "--equation -u''=x>0.3 --n 8 --probe 0.5 --estimate on",
        "study --equation -u''=1 --vary n=3,6 --solver bicgstab --precond tridiagonal --histories "
        "--format json",
        "stencil --derivative 1 --points -1:1"};
    fail_each_allocation(runs, COUNT_OF(runs));
}

static void with_meshes_systems_and_time(void) {
    static const char *const runs[] = {
        "--equation -laplace(u)=1 --n 2 --discretization p2 --estimate off --output u.msh",
        "--mesh u.msh --equation -laplace(u)=f --let f=@u.msh --estimate off --output u.vtu",
        "--mesh u.msh --equation -laplace(u)=1 --initial @u.vtu --estimate off --output u.vtk",
        "--mesh u.msh --refine 1 --equation -laplace(u)=1 --initial @u.vtk --estimate off",
        "--unknowns a,b --equation -a''=b --equation -b''=1 --n 4 --estimate off --output s.npy",
        "--unknowns a,b --equation -a''=b --equation -b''=1 --n 4 --estimate off --initial @s.npy",
        "--equation -u''=i*u+1 --n 4 --estimate off --output u.csv",
        "--equation u_t=u_xx+1 --n 4 --time 1 --steps 2 --times 0,1 --estimate off --output s.pvd"};
    fail_each_allocation(runs, COUNT_OF(runs));
}

static void while_analysing(void) {
    static const char *const runs[] = {
        "analyze --problem convdiff1d --n 5 --solver gs --spectrum --modes --scheme upwind",
        "analyze --equation -u''=1 --n 5 --solver gmres --iterations 2",
        "eig --equation -u''=0 --n 8 --count 1 --method lobpcg",
        "eig --equation -u''+u'=0 --n 6 --count 1 --method arnoldi", "lfa --equation -u''=0 --n 8"};
    if (HAVE_LAPACKE)
        fail_each_allocation(runs, COUNT_OF(runs));
    else
        CU_ASSERT(run_program(&(Context){0}, 3,
                              (char *[]){(char[]){"pdesolve"}, (char[]){"eig"},
                                         (char[]){"oscillator"}, NULL}) == 3);
}

const Test allocation_tests[] = {
    TEST(while_solving), TEST(with_meshes_systems_and_time), TEST(while_analysing), {0}};
