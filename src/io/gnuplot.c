#include "io/gnuplot.h"

#include "base/text.h"
#include "io/report.h"

#include <errno.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

enum { PNG, SVG, PDF, SCRIPT };

static bool is_on_path(Scope *scope, const char *program) {
    for (const char *at = getenv("PATH"); at; at = strchr(at, ':') ? strchr(at, ':') + 1 : NULL) {
        const int length = (int)strcspn(at, ":");
        if (access(text_format(scope, "%.*s%s%s", length, at, length ? "/" : "", program), X_OK) ==
            0)
            return true;
    }
    return false;
}

bool gnuplot_check(Scope *scope, const char *path) {
    const int kind = output_kind_or(scope, path, PLOT_EXTENSIONS, SCRIPT);
    if (kind >= 0 && kind != SCRIPT && !is_on_path(scope, "gnuplot"))
        return lack(scope,
                    "%s needs gnuplot, which is not on the PATH: install gnuplot-nox, or ask for a "
                    ".gp script",
                    path);
    return kind >= 0 && output_check(scope, path);
}

static void write_style(FILE *script) {
    /* Okabe and Ito's colours for colour-blind readers, each with a marker of its own. */
    static const char *const colours[] = {"0072B2", "D55E00", "009E73", "CC79A7",
                                          "E69F00", "56B4E9", "000000"};
    static const int markers[] = {7, 5, 9, 13, 11, 6, 4};
    for (int c = 0; c < COUNT_OF(colours); c++)
        fprintf(script,
                "set linetype %d linecolor rgb '#%s' linewidth 2 pointtype %d pointsize 0.8\n",
                c + 1, colours[c], markers[c]);
    fprintf(script, "set linetype cycle %d\n", COUNT_OF(colours));
    fputs("set encoding utf8\nset tics out nomirror\n", script);
}

bool gnuplot_begin(Scope *scope, const char *path, int columns, int rows, Gnuplot *g) {
    const int kind = output_kind_or(scope, path, PLOT_EXTENSIONS, SCRIPT);
    const int width = columns > 1 ? 480 * columns : 800,
              height = rows * columns > 1 ? 400 * rows + 40 : 600;
    if (kind < 0 || !output_open(scope, path, &g->output))
        return false;
    g->draws = kind != SCRIPT;
    g->script = g->draws ? tmpfile() : g->output.file;
    if (!g->script) {
        lack(scope, "cannot make a temporary file for gnuplot: %s", strerror(errno));
        return output_close(scope, &g->output);
    }
    if (kind == PDF)
        fprintf(g->script, "set terminal pdfcairo size %g,%g font ',11'\n", width / 120.0,
                height / 120.0);
    else if (kind == SCRIPT)
        fputs("# Draw this with: gnuplot -persist FILE\n", g->script);
    else
        fprintf(g->script, "set terminal %s size %d,%d background 'white' font ',12'\n",
                kind == PNG ? "pngcairo" : "svg", width, height);
    write_style(g->script);
    return true;
}

static bool run_gnuplot(Scope *scope, const Gnuplot *g) {
    char name[] = "gnuplot", no_start_file[] = "-d", input[] = "/dev/stdin";
    posix_spawn_file_actions_t actions;
    pid_t child = 0;
    int status = 0;
    rewind(g->script);
    fflush(g->output.file);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, fileno(g->script), STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, fileno(g->output.file), STDOUT_FILENO);
    const int error = posix_spawnp(&child, name, &actions, NULL,
                                   (char *[]){name, no_start_file, input, NULL}, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error)
        return lack(scope, "cannot start gnuplot: %s", strerror(error));
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return status == 0 || lack(scope, "gnuplot could not draw %s", g->output.path);
}

bool gnuplot_end(Scope *scope, Gnuplot *g) {
    if (g->draws) {
        if (!failed(scope) && check_written(scope, g->script, "the script for gnuplot"))
            run_gnuplot(scope, g);
        fclose(g->script);
    }
    return output_close(scope, &g->output);
}
