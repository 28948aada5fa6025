#include "discretize/grid/elements.h"

#include <math.h>

static int gauss_rule(int dim, bool fine, QuadraturePoint *points) {
    const double two = 0.5 / sqrt(3), three = sqrt(0.15);
    const double at[2][3] = {{0.5 - two, 0.5 + two}, {0.5 - three, 0.5, 0.5 + three}};
    const double weight[2][3] = {{0.5, 0.5}, {5.0 / 18, 8.0 / 18, 5.0 / 18}};
    const int n = 2 + fine;
    int count = 0;
    for (int j = 0; j < (dim > 1 ? n : 1); j++)
        for (int i = 0; i < n; i++)
            points[count++] = (QuadraturePoint){{at[fine][i], dim > 1 ? at[fine][j] : 0},
                                                weight[fine][i] * (dim > 1 ? weight[fine][j] : 1)};
    return count;
}

/* Each orbit has the barycentric points (a, a, 1 - 2a). The finer rule is Dunavant's. */
static int triangle_rule(bool fine, QuadraturePoint *points) {
    static const double orbits[3][2] = {{1.0 / 6, 1.0 / 3},
                                        {0.445948490915965, 0.223381589678011},
                                        {0.091576213509771, 0.109951743655322}};
    int count = 0;
    for (int orbit = fine; orbit <= 2 * fine; orbit++)
        for (int v = 0; v < 3; v++) {
            const double a = orbits[orbit][0], b = 1 - 2 * a, weight = orbits[orbit][1] / 2;
            const double far = v == 2 ? b : a, along = far + (v == 1 ? b : a);
            points[count++] = (QuadraturePoint){{along, far}, weight};
            points[count++] = (QuadraturePoint){{far, along}, weight};
        }
    return count;
}

int element_rule(int dim, bool triangles, bool fine, QuadraturePoint *points) {
    return triangles && dim > 1 ? triangle_rule(fine, points) : gauss_rule(dim, fine, points);
}

static Basis triangle_basis(int corner, const double at[2]) {
    const int major = at[1] > at[0], minor = !major;
    Basis basis = {0};
    if (corner == 0 || corner == 1 << major)
        basis.slope[major] = corner ? 1 : -1;
    if (corner == 3 || corner == 1 << major)
        basis.slope[minor] = corner == 3 ? 1 : -1;
    basis.value = (corner == 0) + basis.slope[0] * at[0] + basis.slope[1] * at[1];
    return basis;
}

Basis element_basis(int dim, bool triangles, int corner, const double at[2]) {
    if (triangles && dim > 1)
        return triangle_basis(corner, at);
    const double x = corner & 1 ? at[0] : 1 - at[0], y = corner & 2 ? at[1] : 1 - at[1];
    return (Basis){x * y, {corner & 1 ? y : -y, dim == 1 ? 0 : corner & 2 ? x : -x}};
}
