/* Runs gnuplot, with no shell. The script arrives on its standard input and the picture leaves on
 * its standard output, so no file name of the user's ever reaches it. */
#pragma once

#include "io/output.h"

#define PLOT_EXTENSIONS ".png .svg .pdf .gp .gif"

/* Of the curves; then they repeat. */
enum { COLOUR_COUNT = 7 };

typedef struct {
    FILE *script;
    Output output;
    bool draws; /* false for .gp, where the script is the output */
} Gnuplot;

/* Finds out, before any work, whether the picture can be made. */
bool gnuplot_check(Scope *scope, const char *path);

/* Starts a script for a picture of so many pixels, with the terminal and the colours. */
bool gnuplot_begin(Scope *scope, const char *path, int width, int height, Gnuplot *gnuplot);
bool gnuplot_end(Scope *scope, Gnuplot *gnuplot);
