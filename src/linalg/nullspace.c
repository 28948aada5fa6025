#include "linalg/nullspace.h"

#include "linalg/vector.h"

#include <math.h>

static double dot(const NullSpace *null, const double *x, const double *y) {
    return vector_dot(x, y, null->size);
}

/* Gauss-Jordan elimination, until v[i] . weights[j] is 1 for i = j and else 0. */
static bool make_dual(const NullSpace *null, double **v) {
    for (int j = 0; j < null->dimension; j++) {
        int best = j;
        double pivot = 0;
        for (int i = j; i < null->dimension; i++) {
            const double entry = dot(null, v[i], null->weights[j]);
            best = fabs(entry) > fabs(pivot) ? i : best;
            pivot = best == i ? entry : pivot;
        }
        if (!isnormal(pivot))
            return refuse(null->scope, "the problem is singular, and no mean fixes its solution");
        double *chosen = v[best];
        v[best] = v[j];
        v[j] = chosen;
        vector_scale(chosen, 1 / pivot, chosen, null->size);
        for (int i = 0; i < null->dimension; i++)
            if (i != j)
                vector_mix(v[i], 1, v[i], -dot(null, v[i], null->weights[j]), chosen, null->size);
    }
    return true;
}

bool nullspace_adopt(NullSpace *null, double **right, double **left) {
    null->right = right;
    null->left = left;
    return make_dual(null, right) && (left == right || make_dual(null, left));
}

double nullspace_project(const NullSpace *null, double *b) {
    double largest = 0;
    for (int k = 0; null->left && k < null->dimension; k++) {
        const double excess = dot(null, null->left[k], b);
        vector_mix(b, 1, b, -excess, null->weights[k], null->size);
        largest = fabs(excess) > fabs(largest) ? excess : largest;
    }
    return largest;
}

void nullspace_centre(const NullSpace *null, double *u) {
    for (int k = 0; null->right && k < null->dimension; k++)
        vector_mix(u, 1, u, -dot(null, null->weights[k], u), null->right[k], null->size);
}
