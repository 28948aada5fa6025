#include "cluster/field.h"

#include "backends/mpi.h"
#include "base/numeric.h"
#include "io/output.h"
#include "io/save.h"

#include <limits.h>

static size_t row_length(const Part *part) {
    return part->model ? (size_t)(part->share.box.high[0] - part->share.box.low[0])
                       : part->share.count;
}

Evaluator *part_evaluator(Scope *scope, const Part *part, Expr e) {
    return evaluator_create(scope, part->model->problem->pool, &e, 1,
                            (Variation){VAR_BIT(VAR_X), ~VAR_BIT(VAR_X)},
                            max_int((int)row_length(part), 1));
}

void part_evaluate(const Part *part, Evaluator *evaluator, size_t row_start) {
    const Axis *axis = part->grid.axis;
    int node[3];
    part_node(part, row_start, node);
    evaluator_run(evaluator, (const double *[]){&axis[0].node[node[0]], &axis[1].node[node[1]],
                                                &axis[2].node[node[2]]});
}

/* The sums of e and of 1 over the cells, the squared norm, and the maximum. */
static void sum_errors(const Spread *spread, const double *u, double shift, double sums[4]) {
    const Part *part = spread->part;
    const Axis *axis = part->grid.axis;
    for (size_t start = 0; start < part->share.count; start += row_length(part)) {
        int node[3];
        double area = 1, value;
        part_node(part, start, node);
        part_evaluate(part, spread->exact, start);
        const double *exact = evaluator_output(spread->exact, 0);
        for (int a = 1; a < 3; a++)
            area *= axis[a].uniform ? axis[a].h : axis_cell(&axis[a], node[a]);
        for (size_t i = 0; i < row_length(part); i++, node[0]++) {
            const double e =
                part->space->has_gaps && space_node(part->space, node, &value) != NODE_FREE
                    ? 0
                    : u[start + i] - exact[i] - shift;
            const double volume = part->singular ? part_volume(part, node) : 0;
            sums[0] += volume * e;
            sums[1] += volume;
            sums[2] += area * (axis[0].uniform ? axis[0].h : axis_cell(&axis[0], node[0])) * e * e;
            sums[3] = fabs(e) > sums[3] ? fabs(e) : sums[3];
        }
    }
}

ErrorNorms spread_error(const Spread *spread, const double *u) {
    double shift = 0, sums[4] = {0};
    if (!spread->exact && !spread->of_ones)
        return (ErrorNorms){MISSING, MISSING};
    for (size_t i = 0; spread->of_ones && i < spread->part->share.count; i++) {
        sums[2] += square(u[i] - 1);
        sums[3] = fmax(sums[3], fabs(u[i] - 1));
    }
    if (spread->exact && spread->part->singular) {
        double first[4] = {0};
        sum_errors(spread, u, 0, first);
        ranks_sum(first, 2);
        shift = first[0] / first[1];
    }
    if (spread->exact)
        sum_errors(spread, u, shift, sums);
    ranks_sum(&sums[2], 1);
    ranks_max(&sums[3], 1);
    return (ErrorNorms){sqrt(sums[2]), isnan(sums[2]) ? MISSING : sums[3]};
}

/* The box, with the Dirichlet sides next to it. */
static Box owned_nodes(const Part *part) {
    Box box = part->share.box;
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &part->grid.axis[a];
        box.low[a] = box.low[a] == axis->first ? 0 : box.low[a];
        box.high[a] =
            box.high[a] == axis->last + 1 && !axis->periodic ? axis->cells + 1 : box.high[a];
    }
    return box;
}

static double owned_value(const Part *part, const double *u, const int node[3]) {
    const Box *box = &part->share.box;
    size_t index = 0;
    double value;
    if (space_node(part->space, node, &value) != NODE_FREE)
        return value;
    for (int a = 2; a >= 0; a--)
        index = index * (size_t)(box->high[a] - box->low[a]) + (size_t)(node[a] - box->low[a]);
    return u[index];
}

FieldRange spread_range(const Part *part, const double *u) {
    const Box box = owned_nodes(part);
    const Axis *axis = part->grid.axis;
    double ends[] = {-HUGE_VAL, -HUGE_VAL}, integral = 0;
    for (int k = box.low[2]; k < box.high[2]; k++)
        for (int j = box.low[1]; j < box.high[1]; j++) {
            double line = 0;
            for (int i = box.low[0]; i < box.high[0]; i++) {
                const double value = owned_value(part, u, (int[]){i, j, k});
                ends[0] = -value > ends[0] ? -value : ends[0];
                ends[1] = value > ends[1] ? value : ends[1];
                line += value * axis_cell(&axis[0], i);
            }
            integral += line * axis_cell(&axis[1], j) * axis_cell(&axis[2], k);
        }
    ranks_max(ends, 2);
    ranks_sum(&integral, 1);
    for (int a = 0; a < part->grid.dim; a++)
        integral /= axis[a].h * axis[a].cells;
    return (FieldRange){0 - ends[0], ends[1], integral};
}

double spread_probe(const Part *part, const double *u, const double point[3]) {
    const Box box = owned_nodes(part);
    double weight[3][2] = {{0}}, sum = 0;
    int first[3];
    for (int a = 0; a < 3; a++)
        first[a] =
            axis_interpolate(&part->grid.axis[a], point[a], 1 + (a < part->grid.dim), weight[a]);
    for (int corner = 0; corner < 8; corner++) {
        double w = 1;
        int node[3];
        for (int a = 0; a < 3; a++) {
            node[a] = axis_wrap(&part->grid.axis[a], first[a] + (corner >> a & 1));
            w *= node[a] >= box.low[a] && node[a] < box.high[a] ? weight[a][corner >> a & 1] : 0;
        }
        sum += w != 0 ? w * owned_value(part, u, node) : 0;
    }
    ranks_sum(&sum, 1);
    return sum;
}

double spread_centre(const Part *part, double *values, bool is_source) {
    double sums[2] = {0, 0};
    int node[3];
    for (size_t i = 0; i < part->share.count; i++) {
        part_node(part, i, node);
        sums[0] += values[i] * (is_source ? 1 : part_volume(part, node));
        sums[1] += part_volume(part, node);
    }
    ranks_sum(sums, 2);
    for (size_t i = 0; i < part->share.count; i++) {
        part_node(part, i, node);
        values[i] -= sums[0] / sums[1] * (is_source ? part_volume(part, node) : 1);
    }
    return sums[0] / sums[1];
}

/* Patch 0 is the owned nodes. The others are their images at the far ends of periodic axes. */
static Patch make_patch(Scope *scope, const Part *part, const double *u, int image) {
    Box box = owned_nodes(part);
    size_t count = 1;
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &part->grid.axis[a];
        if (image >> a & 1) {
            box.high[a] = axis->cells + (axis->periodic && box.low[a] == 0);
            box.low[a] = axis->cells;
        }
        count *= (size_t)(box.high[a] - box.low[a]);
    }
    double *values = NEW(scope, double, count), *next = values;
    for (int k = box.low[2]; values && k < box.high[2]; k++)
        for (int j = box.low[1]; j < box.high[1]; j++)
            for (int i = box.low[0]; i < box.high[0]; i++)
                *next++ = owned_value(
                    part, u, (int[]){image & 1 ? 0 : i, image & 2 ? 0 : j, image & 4 ? 0 : k});
    return (Patch){box, values};
}

bool spread_save(Scope *scope, const Part *part, const double *u, const char *path) {
    const int dim = part->model ? part->grid.dim : 1, first = (int)part->share.first_row;
    assert(dim <= 3);
    int shape[3] = {(int)part->unknowns, 1, 1}, reversed[3], count = 1;
    Patch patches[8] = {{{{first, 0, 0}, {first + (int)part->share.count, 1, 1}}, u}};
    for (int a = 0; part->model && a < 3; a++)
        shape[a] = part->grid.axis[a].cells + 1;
    for (int a = 0; a < dim; a++)
        reversed[dim - 1 - a] = shape[a];
    for (int image = 0; part->model && image < 1 << dim; count = ++image)
        patches[image] = make_patch(scope, part, u, image);
    char header[NPY_HEADER_ROOM], name[PATH_MAX + 64] = "";
    const size_t offset = npy_header(header, reversed, dim);
    Output out = {0};
    const bool opened = rank_index() == 0 && !failed(scope) && output_open(scope, path, &out);
    if (opened) {
        fwrite(header, 1, offset, out.file);
        fflush(out.file);
        snprintf(name, sizeof name, "%s", out.temporary ? out.temporary : path);
    }
    ranks_share(name, sizeof name);
    if (ranks_agree(scope))
        ranks_write(scope, name, offset, shape, patches, count);
    if (opened)
        output_close(scope, &out);
    return ranks_agree(scope);
}
