/* What a run in time leaves on its way: frames for ParaView, and for pictures. */
#pragma once

#include "cli/pictures.h"

typedef struct {
    Scope *scope;
    const Settings *settings;
    double *times; /* of the frames */
    size_t count, capacity;
    double *picture_times; /* of those in `frames` */
    size_t pictures, picture_capacity;
    Panels frames, cuts;
} Film;

/* Also tells the request which states it needs. */
Film film_create(Scope *scope, const Settings *settings, Request *request);

/* A series appears as a whole, so each run in time ends with film_finish or film_drop. */
void film_take(Film *film, const Result *result);
/* Writes the outputs that hold all the frames, and takes their options out of `rest`. */
bool film_finish(Film *film, const Result *result, Settings *rest);
/* For a run that has failed. */
void film_drop(Film *film);

/* A wave needs its rates to go on, so the formats that name their fields get those too. */
bool save_state(Scope *scope, const Result *result, const char *path);
