/* The mean of an expression over a box, whatever thin layers or narrow peaks it has there. */
#pragma once

#include "expr/ranges.h"

enum { NO_SERIES = -1 };

typedef struct {
    Ranger *ranger;
    unsigned axes; /* bits of those that it depends on */
    int series;    /* the axis along which the mean is harmonic */
    double tolerance;
    double floor; /* a value below this counts for nothing */
    int budget;   /* about how many boxes may be left open at once */
} Averager;

double mean_over(const Averager *averager, const Ranges *box);
