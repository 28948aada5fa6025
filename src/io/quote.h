/* Writes the user's text so that it stays text, and numbers so that they read back the same. */
#pragma once

#include <stddef.h>
#include <stdio.h>

/* The shortest form that reads back exactly; "NaN" if it is not finite. */
void write_exact(FILE *out, double value);

void write_json_text(FILE *out, const char *text);
/* A cell that a spreadsheet would run as a formula gets an apostrophe before it. */
void write_csv_text(FILE *out, const char *text);
/* A string in which gnuplot substitutes nothing. */
void write_gnuplot_text(FILE *out, const char *text);
/* The same for the label of a tick, which gnuplot takes as a format. */
void write_gnuplot_tick(FILE *out, const char *text);
/* On one line, for a comment or a header: at most `limit` bytes, with no control characters. */
void write_one_line(FILE *out, const char *text, size_t limit);
