#include "io/plot/gnuplot.h"

#include "io/program.h"

#include <errno.h>
#include <string.h>

enum { PNG, SVG, PDF, SCRIPT, GIF };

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
    static const char *const colours[COLOUR_COUNT] = {"0072B2", "D55E00", "009E73", "CC79A7",
                                                      "E69F00", "56B4E9", "000000"};
    static const int markers[] = {7, 5, 9, 13, 11, 6, 4};
    for (int c = 0; c < COUNT_OF(colours); c++)
        fprintf(script,
                "set linetype %d linecolor rgb '#%s' linewidth 2 pointtype %d pointsize 0.8\n",
                c + 1, colours[c], markers[c]);
    fprintf(script, "set linetype cycle %d\n", COUNT_OF(colours));
    fputs("set encoding utf8\nset tics out nomirror\n", script);
}

bool gnuplot_begin(Scope *scope, const char *path, int width, int height, Gnuplot *g) {
    const int kind = output_kind_or(scope, path, PLOT_EXTENSIONS, SCRIPT);

    if (kind < 0 || !output_open(scope, path, &g->output))
        return false;
    g->draws = kind != SCRIPT;
    g->script = g->draws ? tmpfile() : g->output.file;
    if (!g->script) {
        lack(scope, "cannot make a temporary file for gnuplot: %s", strerror(errno));
        return output_close(scope, &g->output);
    }
    if (kind == PDF)
        fprintf(g->script, "set terminal pdfcairo size %g,%g font ',12'\n", width / 96.0,
                height / 96.0);
    else if (kind == GIF)
        fprintf(g->script, "set terminal gif animate delay 8 size %d,%d background 'white'\n",
                width, height);
    else if (kind == SCRIPT)
        fprintf(g->script,
                "# Draw this with: gnuplot -persist FILE\nif (GPVAL_TERM eq 'qt' || GPVAL_TERM eq "
                "'wxt') set terminal GPVAL_TERM size %d,%d\n",
                width, height);
    else
        fprintf(g->script, "set terminal %s size %d,%d background 'white' font ',12'\n",
                kind == PNG ? "pngcairo" : "svg", width, height);
    write_style(g->script);
    return true;
}

static bool run_gnuplot(Scope *scope, const Gnuplot *g) {
    const char *const arguments[] = {"gnuplot", "-d", "/dev/stdin", NULL};
    rewind(g->script);
    return start_program(scope, arguments, g->script, g->output.file, false) ||
           lack(scope, "gnuplot could not draw %s", g->output.path);
}

bool gnuplot_end(Scope *scope, Gnuplot *g) {
    if (g->draws) {
        if (!failed(scope) && check_written(scope, g->script, "the script for gnuplot"))
            run_gnuplot(scope, g);
        fclose(g->script);
    }
    return output_close(scope, &g->output);
}
