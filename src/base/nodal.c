#include "base/nodal.h"

#include "base/numeric.h"

#include <assert.h>
#include <stddef.h>

int find_interval(const double *node, int count, double x) {
    int low = 0, high = count - 1;
    while (high - low > 1) {
        const int middle = low + (high - low) / 2;
        if (node[middle] <= x)
            low = middle;
        else
            high = middle;
    }
    return low;
}

double nodal_at(const Nodal *nodal, const double point[3]) {
    /* Coordinates that were printed and read again may miss a node by this much of a cell. */
    const double slack = 1e-9;
    int cell[3] = {0};
    double t[3] = {0}, sum = 0;
    for (int a = 0; a < nodal->dim; a++) {
        const double *node = nodal->node[a];
        cell[a] = find_interval(node, nodal->count[a], point[a]);
        t[a] = (point[a] - node[cell[a]]) / (node[cell[a] + 1] - node[cell[a]]);
        if (!(t[a] > -slack && t[a] < 1 + slack))
            return MISSING;
        t[a] = t[a] < slack ? 0 : t[a] > 1 - slack ? 1 : t[a];
    }
    assert(nodal->dim >= 1 && nodal->dim <= 3);
    for (int corner = 0; corner < 1 << nodal->dim; corner++) {
        double weight = 1;
        size_t index = 0;
        for (int a = nodal->dim - 1; a >= 0; a--) {
            const int high = corner >> a & 1;
            weight *= high ? t[a] : 1 - t[a];
            index = index * (size_t)nodal->count[a] + (size_t)(cell[a] + high);
        }
        if (weight != 0)
            sum += weight * nodal->values[index];
    }
    return sum;
}
