/* What a run in time leaves besides its rows: frames for ParaView, and pictures. */
#pragma once

#include "cli/settings.h"
#include "run/solve.h"

typedef struct {
    Scope *scope;
    const Settings *settings;
    double *times; /* of the frames */
    Nodal *frames; /* for a picture */
    size_t count, time_capacity, frame_capacity;

} Film;

/* How many frames to take if no times are given. */
int frames_wanted(const Settings *settings);
/* A series appears as a whole, so each run in time ends with film_finish or film_drop. */
void film_take(Film *film, const Result *result);
/* Writes all the outputs of the run, with those of its last state. */
bool film_finish(Film *film, const Result *result);

/* For a run that has failed. */
void film_drop(Film *film);
