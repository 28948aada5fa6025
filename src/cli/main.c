#include "base/machine.h"
#include "cli/commands.h"
#include "cli/console.h"

int main(int argc, char **argv) {
    Context context = console_context();
    fit_threads_to_quota();
    const int status = run_program(&context, argc, argv);
    console_finish(&context, true);
    return status;
}
