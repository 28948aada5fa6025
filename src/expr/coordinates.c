#include "expr/coordinates.h"

#include "base/numeric.h"
#include "expr/expr.h"

#include <string.h>

static const struct {
    Choice choice;
    const char *axis[3];
    int axes, power;
    double angle; /* of the directions that are left out */
} kinds[] = {
    [CARTESIAN] = {{"cartesian", "x, y and z"}, {"x", "y", "z"}, .axes = 3, .angle = 1},
    [CYLINDRICAL] = {{"cylindrical", "r and z, about an axis"},
                     {"r", "z", ""},
                     .axes = 2,
                     .power = 1,
                     .angle = 2 * PI},
    [SPHERICAL] = {{"spherical", "r alone"}, {"r", "", ""}, .axes = 1, .power = 2, .angle = 4 * PI},
    [POLAR] = {{"polar", "r and theta, in the plane"},
               {"r", "theta", ""},
               .axes = 2,
               .power = 1,
               .angle = 1},
};
const Family coordinates_family = FAMILY_OF(kinds);

int most_axes(Coordinates c) {
    return kinds[c].axes;
}

int radial_power(Coordinates c) {
    return kinds[c].power;
}

const char *const *axis_names(Coordinates c) {
    return kinds[c].axis;
}

const char *axis_name(Coordinates c, int axis) {
    return kinds[c].axis[axis];
}

static Expr power_of_r(Pool *pool, Coordinates c) {
    return expr_call(pool, "pow", expr_variable(pool, VAR_X), expr_number(pool, kinds[c].power));
}

Expr face_metric(Pool *pool, Coordinates c) {
    return c == CARTESIAN ? ONE : expr_scale(pool, kinds[c].angle, power_of_r(pool, c));
}

Expr volume_power(Pool *pool, Coordinates c) {
    return c == CARTESIAN ? ONE : expr_call(pool, "max", power_of_r(pool, c), ZERO);
}

Expr volume_metric(Pool *pool, Coordinates c) {
    return expr_scale(pool, kinds[c].angle, volume_power(pool, c));
}

Expr per_length(Pool *pool, Coordinates c, int axis) {
    return c == POLAR && axis == 1 ? expr_div(pool, ONE, expr_variable(pool, VAR_X)) : ONE;
}

/* The number of the axis whose name starts the text, which moves past it; -1 if there is none. */
static int take_axis(Coordinates c, const char **text) {
    for (int a = 0; a < kinds[c].axes + (c == POLAR); a++) {
        const char *word = a == 2 ? "θ" : kinds[c].axis[a];
        if (strncmp(*text, word, strlen(word)) == 0) {
            *text += strlen(word);
            return min_int(a, 1);
        }
    }
    return -1;
}

const char *cartesian_spelling(Scope *scope, Coordinates c, const char *name) {
    const char *mark = strrchr(name, '_'), *start = mark ? mark + 1 : name + (name[0] == 'd'),
               *rest = start;
    char letters[3] = {0};
    for (int k = 0, axis; c != CARTESIAN && k < (mark ? 2 : 1) && (axis = take_axis(c, &rest)) >= 0;
         k++)
        letters[k] = (char)('x' + axis);
    return *letters && !*rest ? text_format(scope, "%.*s%s", (int)(start - name), name, letters)
                              : name;
}

/* The directions of a tensor about an axis or a centre go beyond the axes of the domain. */
static const char *direction(Scope *scope, Coordinates coordinates, int index, int size) {
    static const char *const of_sphere[] = {"r", "theta", "phi"}, *const of_cylinder[] = {"r", "z",
                                                                                          "theta"};
    if (size > 3 || (coordinates == POLAR && size > 2))
        return text_format(scope, "%d", index + 1);
    if (coordinates == SPHERICAL)
        return of_sphere[index];
    return coordinates == CYLINDRICAL ? of_cylinder[index] : axis_name(coordinates, index);
}

const char *component_suffix(Scope *scope, Coordinates coordinates, int rank, int rows, int columns,
                             int k) {
    const int size = rows > columns ? rows : columns;
    return text_format(scope, "%s%s", direction(scope, coordinates, k / columns, size),
                       rank == 2 ? direction(scope, coordinates, k % columns, size) : "");
}
