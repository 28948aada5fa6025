/* The solutions at other resolutions with which one is compared. */
#pragma once

#include "adapt/solution.h"

enum { RUNGS = 3 };

typedef struct {
    Solution rung[RUNGS]; /* the finest first; the solution itself is mostly among them */
    int count;
    double ratio;       /* of the spacings of the first two */
    bool ends_in_lower; /* the last has one degree less, on the cells of the one before */
    bool is_steep;      /* it has left out some halvings, to save time */
    bool is_improved;
    bool has_failed; /* a rung had no solution */
    /* In time: the last rung again with longer steps, and the factor from that gap to the error. */
    Solution longer_steps, shorter_steps;
    double step_factor;
} Ladder;

/* Coarser rungs come first, as they cost little; then finer ones, if the problem is small. */
void build_ladder(Scope *scope, const Solution *own, Ladder *ladder);
/* Brings the rungs closer together, or else adds a finer one, for which the coarsest may go. False
 * if that has been done, or would cost too much. It may cost more if some value `lacks_bar`. */
bool improve_ladder(Scope *scope, const Solution *own, bool lacks_bar, Ladder *ladder);
