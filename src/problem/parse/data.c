#include "base/numeric.h"
#include "expr/expr.h"
#include "geometry/mesh/locate.h"
#include "problem/model/resolution.h"
#include "problem/parse/stages.h"

#include <math.h>
#include <string.h>

/* Two meshes of one curved shape have bounding boxes that differ by less than this share. */
static const double mesh_slack = 0.05;

static Expr add_data(DataFiles *files, Source source, Nodal *data) {
    Pool *pool = files->problem->pool;
    if (pool->data_count == MAX_DATA_FILES)
        refuse_at(pool->scope, source, NULL, "more than the limit of %d data files",
                  MAX_DATA_FILES);
    if (!data || failed(pool->scope))
        return ZERO;
    const int index = pool->data_count++;
    pool->data[index] = files->data[index] = data;
    files->source[index] = source;
    return expr_node(pool, OP_DATA, index, expr_variable(pool, VAR_X), expr_variable(pool, VAR_Y),
                     expr_variable(pool, VAR_Z));
}

Value data_value(DataFiles *files, Source source, const char *name) {
    Scope *scope = files->problem->pool->scope;
    source.text = name ? text_format(scope, "%s:%s", source.text, name) : source.text;
    if (failed(scope))
        return scalar_value(ZERO);
    Nodal *data = files->text->read_data(scope, data_path(scope, source), files->names->unknowns,
                                         files->names->unknown_count);
    const Expr re = add_data(files, source, data);
    files->has_complex |= data && data->imaginary;
    return complex_scalar(re, data && data->imaginary ? add_data(files, source, data->imaginary)
                                                      : ZERO);
}

bool optional_data(DataFiles *files, Source source, const char *name, Value *value) {
    Scope *scope = files->problem->pool->scope;
    Trial trial;
    trial_begin(scope, &trial);
    *value = data_value(files, source, name);
    return trial_end(&trial, EXCUSE_INPUT);
}

/* A matrix holds a 3D solution with its planes side by side, and a field of a system in a column.
 */
static void unfold_matrix(const Problem *problem, Nodal *data) {
    int nodes[3] = {1, 1, 1};
    if (data->sample || data->node[0] || data->dim >= problem->dim)
        return;
    for (int a = 0; a < problem->dim && a < 3; a++)
        nodes[a] = problem->cells[a] + 1;
    const double plane = (double)nodes[1] * nodes[2];
    if (data->dim == 2 && data->count[1] == plane)
        nodes[0] = data->count[0];
    else if (data->dim != 1 || data->count[0] != nodes[0] * plane)
        return;
    *data = (Nodal){problem->dim, {nodes[0], nodes[1], nodes[2]}, .values = data->values};
}

/* Data on a mesh may serve only a part of the domain, so a gap is a warning. A file does not say
 * which coordinates it has; one that spans the domain is taken to have the problem's. */
static void warn_of_extent(Scope *scope, const Problem *problem, const Nodal *data,
                           const char *name) {
    bool spans_domain = true;
    for (int a = 0; a < data->dim && a < 3; a++) {
        const double low = data->sample ? data->low[a] : data->node[a][0],
                     high = data->sample ? data->high[a] : data->node[a][data->count[a] - 1],
                     slack = mesh_slack * (problem->high[a] - problem->low[a]);
        spans_domain &=
            fabs(low - problem->low[a]) < slack && fabs(high - problem->high[a]) < slack;
        if (low > problem->low[a] + slack || high < problem->high[a] - slack)
            warn(scope, "%s covers %s from %.10g to %.10g, and the domain goes from %.10g to %.10g",
                 name, axis_name(problem->coordinates, a), low, high, problem->low[a],
                 problem->high[a]);
    }
    if (!spans_domain && data->dim > 1 && strcmp(axis_name(problem->coordinates, 1), "theta") == 0)
        warn(scope,
             "the first two coordinates of %s are taken as r and theta; they are not converted "
             "from x and y",
             name);
}

/* Data without coordinates covers the domain, on a grid like the problem's. */
bool place_data(DataFiles *files) {
    const double file_rounding = 1e-6; /* a mesh file may hold few digits */
    const Problem *problem = files->problem;
    Scope *scope = problem->pool->scope;
    for (int d = 0; d < problem->pool->data_count; d++) {
        Nodal *data = files->data[d];
        const Source source = files->source[d];
        if (data->not_a_grid && !(problem->mesh && data->dim == problem->dim &&
                                  attach_to_mesh(scope, problem->mesh, data)))
            return refuse(scope, "%s", data->not_a_grid);
        unfold_matrix(problem, data);
        if (data->dim != problem->dim)
            return refuse_at(scope, source, NULL,
                             "%s has %d-dimensional data, but the problem is %d-dimensional",
                             source.text + 1, data->dim, problem->dim);
        for (int a = 0; a < data->dim && !data->sample; a++) {
            const double slack =
                (problem->mesh ? file_rounding : HAIR) * (problem->high[a] - problem->low[a]);
            const int last = data->count[a] - 1;
            if (!data->node[a] && problem->map[a] != NO_EXPR)
                warn(scope,
                     "%s has no coordinates, so its points are taken to be graded along %s as the "
                     "grid is",
                     source.text + 1, axis_name(problem->coordinates, a));
            if (!problem->mesh && last >= 4 * problem->cells[a] &&
                source.file != files->text->exact.file &&
                source.file != files->text->initial.file && !a)
                warn(scope,
                     "%s has %d intervals along x, and the grid samples it at only %d; small "
                     "features may be missed",
                     source.text + 1, last, problem->cells[a]);
            if (!data->node[a] &&
                !(data->node[a] =
                      box_nodes(scope, problem, &(Resolution){.cells = {last, last, last}}, a)))
                return false;
            if (data->node[a][0] > problem->low[a] + slack ||
                data->node[a][last] < problem->high[a] - slack)
                return refuse_at(scope, source, NULL,
                                 "%s covers %s from %.10g to %.10g, which is less than the domain, "
                                 "from %.10g to %.10g",
                                 source.text + 1, axis_name(problem->coordinates, a),
                                 data->node[a][0], data->node[a][last], problem->low[a],
                                 problem->high[a]);
        }
        warn_of_extent(scope, problem, data, source.text + 1);
    }
    return true;
}
