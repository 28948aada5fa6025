/* The values of a quantity in a scene. */
#pragma once

#include "io/plot/scene.h"

static inline bool is_vector(const Quantity *q) {
    return q->showing >= SHOW_FLOW;
}

/* How many columns it is made of. */
int count_columns(const Scene *scene, const Quantity *q);
/* From the values of those. A phase is NaN where the modulus is next to 0. */
double quantity_from(const Scene *scene, const Quantity *q, const double part[3]);
double quantity_at_node(const Scene *scene, const Quantity *q, int node);
/* Over all nodes. */
Interval span_of_quantity(const Scene *scene, const Quantity *q);

/* Of a scene in 1D. */
Nodal curve_of_quantity(Scope *scope, const Scene *scene, const Quantity *q);
