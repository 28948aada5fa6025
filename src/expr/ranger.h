/* The inside of a Ranger, for the files that implement ranges.h. */
#pragma once

#include "expr/ranges.h"

typedef struct {
    Node node; /* its arguments are indices of steps */
    Enclosure result;
} RangeStep;

struct Ranger {
    const Pool *pool;
    RangeStep *steps;
    int count;
    double negligible;
    double budget; /* the steps that it may still take */
    Ranger *payer; /* whose budget that is, if it stands for a longer formula; else NULL */
};

/* Of a leaf; or -1. */
int slot_of(const Node *node);
