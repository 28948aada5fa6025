#include "cli/commands.h"
#include "cli/console.h"

int main(int argc, char **argv) {
    Context context = console_context();
    const int status = run_program(&context, argc, argv);
    console_report(&context);
    return status;
}
