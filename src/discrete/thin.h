/* Looks for what falls between the nodes. */
#pragma once

#include "problem/model/resolution.h"

/* A feature of the data that is thinner than a cell. */
typedef struct {
    const char *what; /* NULL if there is none */
    double point[3];
    bool *marks[3];   /* if given: for the intervals of each axis, or the cells of a mesh, that hide
                         one */
    bool is_thorough; /* however long the formula; a search with marks always is */
    bool is_cut_short;
} ThinFeature;

bool find_thin(Scope *scope, const Problem *problem, const Resolution *resolution,
               ThinFeature *thin);
