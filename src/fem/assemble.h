/* Integrates a weak form. Each thread owns a run of nodes, and visits all cells that touch them, so
 * the sums do not depend on the number of threads. */
#pragma once

#include "fem/pattern.h"
#include "fem/weak.h"

typedef enum {
    TROUBLE_NONE,
    TROUBLE_NOT_ELLIPTIC,
    TROUBLE_NOT_FINITE,
    TROUBLE_CONDITION,
    TROUBLE_FOLDED
} TroubleKind;

/* The gravest that was met, and its first cell. */
typedef struct {
    TroubleKind kind;
    int cell;
} Trouble;

typedef struct {
    const MeshSpace *space;
    const WeakForm *form;
    const double *values;
    const Pattern *pattern;
    Csr *matrix;      /* zeros to add to; or NULL */
    double *residual; /* the same, by value */
    Trouble trouble;
    double peclet;
} Assembly;

bool assemble(Scope *scope, Assembly *assembly);
