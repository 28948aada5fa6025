/* Solutions as functions on cells, for files and pictures. */
#pragma once

#include "io/formats/formats.h"
#include "run/measure.h"

/* One solution, with its derived fields. */
typedef struct {
    double *u;
    double *const *part; /* as in Readings; NULL if there are none */
} Shown;

typedef struct {
    const Shown *shown;
    int count;
    bool has_rate; /* they are u and u_t */
} Saved;

/* That of the path's ending; for .pvtu, that of the pieces. NULL after an error. */
const FieldFormat *format_of_solution(Scope *scope, const char *path);
/* In the format that the path names. */
bool save_fields(Scope *scope, const char *path, const Task *task, Saved saved);

/* scenes.c: a solution, as the pictures take it. */
bool scene_of(Scope *scope, const Task *task, Shown shown, const Controls *controls, Scene *scene);
