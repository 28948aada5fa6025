#include "cluster/part.h"

#include "problem/model/equation.h"

#include <string.h>

static int unknowns_along(const Part *part, int a) {
    return part->grid.axis[a].last - part->grid.axis[a].first + 1;
}

/* Where block number `block` starts along an axis, counted in unknowns. */
static int64_t block_start(const Part *part, int a, int64_t block) {
    return unknowns_along(part, a) * block / part->splits[a];
}

/* Rows are numbered rank by rank, and within a rank with x fastest. */
static int64_t global_row(const Part *part, const int node[3]) {
    int64_t low[3], size[3], own[3];
    for (int a = 0; a < 3; a++) {
        const int64_t i = node[a] - part->grid.axis[a].first,
                      block = ((i + 1) * part->splits[a] - 1) / unknowns_along(part, a);
        low[a] = block_start(part, a, block);
        size[a] = block_start(part, a, block + 1) - low[a];
        own[a] = i - low[a];
    }
    const int64_t nx = unknowns_along(part, 0), ny = unknowns_along(part, 1);
    return low[2] * nx * ny + size[2] * (low[1] * nx + size[1] * low[0]) + own[0] +
           size[0] * (own[1] + size[1] * own[2]);
}

/* The node of local unknown number `index`. */
static void part_node(const Part *part, size_t index, int node[3]) {
    const Box *box = &part->share.box;
    for (int a = 0; a < 3; a++) {
        const size_t length = (size_t)(box->high[a] - box->low[a]);
        node[a] = box->low[a] + (int)(index % length);
        index /= length;
    }
}

static void take_box(Part *part, int member) {
    Share *share = &part->share;
    *share = (Share){.member = member, .count = 1, .dim = part->grid.dim};
    part->unknowns = 1;
    for (int a = 0, rest = member; a < 3; rest /= part->splits[a++]) {
        const Axis *axis = &part->grid.axis[a];
        share->box.low[a] = axis->first + (int)block_start(part, a, rest % part->splits[a]);
        share->box.high[a] = axis->first + (int)block_start(part, a, rest % part->splits[a] + 1);
        share->count *= (size_t)(share->box.high[a] - share->box.low[a]);
        share->period[a] = axis->periodic ? axis->cells : 0;
        part->unknowns *= unknowns_along(part, a);
    }
    share->first_row = global_row(part, share->box.low);
}

/* Maxima that the ranks combine. RATIO is that of the couplings along an axis and the next. */
enum { PECLET, NEGATIVE, RATIO, INVERSE_RATIO = RATIO + 3, FINDINGS = INVERSE_RATIO + 3 };

/* A box that is one node thick on a side has no couplings beyond it. */
static double weight_at(const AssembledRow *row, int code, int i) {
    return row->weight[code] ? row->weight[code][i] : 0;
}

static void look_at_row(const Part *part, const AssembledRow *row, double *findings) {
    const int length = part->share.box.high[0] - part->share.box.low[0], dim = part->grid.dim;
    for (int i = 0; i < length && !row->repeats; i += 1 + length / 64) {
        double sum = 0, along[3] = {0};
        for (int code = 0; code < CODE_COUNT; code++)
            sum += weight_at(row, code, i);
        findings[NEGATIVE] = fmax(findings[NEGATIVE], -sum / row->weight[CENTRE][i]);
        for (int a = 0; a < dim; a++)
            along[a] = sqrt(fabs(weight_at(row, CENTRE - code_stride(a), i) *
                                 weight_at(row, CENTRE + code_stride(a), i)));
        for (int a = 0; a < dim; a++)
            if (along[a] > 0 && along[(a + 1) % dim] > 0) {
                findings[RATIO + a] = fmax(findings[RATIO + a], along[a] / along[(a + 1) % dim]);
                findings[INVERSE_RATIO + a] =
                    fmax(findings[INVERSE_RATIO + a], along[(a + 1) % dim] / along[a]);
            }
    }
}

static bool survey_box(Scope *scope, Part *part, double *b, double *findings) {
    const Box *box = &part->share.box;
    const size_t length = (size_t)(box->high[0] - box->low[0]);
    if (!(part->diagonal = NEW(scope, double, part->share.count)))
        return false;
    for (size_t at = 0; at < part->share.count; at += length) {
        int node[3];
        part_node(part, at, node);
        const AssembledRow *row = assembler_row(part->assembler, node[1], node[2], NULL);
        if (!row)
            return assembler_refuse(scope, part->assembler);
        memcpy(b + at, row->rhs, length * sizeof(double));
        memcpy(part->diagonal + at, row->weight[CENTRE], length * sizeof(double));
        look_at_row(part, row, findings);
    }
    findings[PECLET] = assembler_peclet(part->assembler);
    return true;
}

bool part_survey(Scope *scope, Part *part, double *b) {
    double findings[FINDINGS] = {0};
    survey_box(scope, part, b, findings);
    if (!team_max(scope, findings, FINDINGS))
        return false;
    part->peclet = findings[PECLET];
    part->negative_reaction = findings[NEGATIVE] > ROUNDING;
    for (int a = 0; a < 3; a++)
        part->spread = fmax(part->spread, findings[RATIO + a] * findings[INVERSE_RATIO + a]);
    return true;
}

bool part_of_grid(Scope *scope, const Model *model, Part *part) {
    const Problem *problem = model->problem;
    const int *cells = model->resolution.cells;
    double nodes = 1;
    *part = (Part){.model = model};
    for (int a = 0; a < problem->dim; a++)
        nodes *= cells[a] + !problem->periodic[a] - side_is_dirichlet(problem, 2 * a) -
                 side_is_dirichlet(problem, 2 * a + 1);
    if (!hypre_check_size(scope, nodes, nodes / team_size(scope) * (2 * problem->dim + 1)) ||
        !problem_grid(scope, problem, &model->resolution, &part->grid))
        return false;
    const int count[] = {unknowns_along(part, 0), unknowns_along(part, 1), unknowns_along(part, 2)};
    if (!choose_splits(count, (bool[]){true, true, true}, team_size(scope), part->splits))
        return false;
    take_box(part, team_member(scope));
    return true;
}

bool part_of_matrix(Scope *scope, const Csr *a, Part *part) {
    const int64_t first = (int64_t)a->n * team_member(scope) / team_size(scope),
                  end = (int64_t)a->n * (team_member(scope) + 1) / team_size(scope);
    *part = (Part){
        .matrix = a,
        .share = {.member = team_member(scope), .count = (size_t)(end - first), .first_row = first},
        .unknowns = a->n,
        .diagonal = NEW(scope, double, end - first)};
    for (int i = (int)first; i < end && !failed(scope); i++) {
        part->diagonal[i - first] = csr_at(a, i, i);
        part->share.row_length =
            max_int(part->share.row_length, (int)(a->start[i + 1] - a->start[i]));
    }
    hypre_check_size(scope, a->n, (double)(a->start[end] - a->start[first]));
    return a->n >= team_size(scope) ? !failed(scope) : refuse_too_small(scope);
}

/* hypre's structured solvers know the star and the full box, and nothing between. */
static void choose_stencil(Scope *scope, Part *part) {
    const Problem *problem = part->model->problem;
    Share *share = &part->share;
    const bool corners = team_any(scope, assembler_shape(part->assembler) & ~SHAPE_STAR);
    const Shape shape = (corners ? ~0U : SHAPE_STAR) & (share->dim == 2 ? SHAPE_PLANE : ~0U);
    share->points = 0;
    for (int p = 0; p < CODE_COUNT; p++)
        if (shape_has(shape, (CENTRE + p) % CODE_COUNT))
            share->code[share->points++] = (CENTRE + p) % CODE_COUNT;
    share->row_length = share->points;
    share->symmetric = is_self_adjoint(problem) && !problem->periodic[0] && !problem->periodic[1] &&
                       !problem->periodic[2];
}

static void send_point(const Part *part, Hypre *h, size_t index, const int node[3],
                       const double *weights) {
    int64_t columns[CODE_COUNT];
    double values[CODE_COUNT];
    int count = 0, other[3];
    for (int p = 0; p < part->share.points; p++)
        if (weights[p] != 0 && space_neighbour(part->space, node, part->share.code[p], other)) {
            columns[count] = global_row(part, other);
            values[count++] = weights[p];
        }
    hypre_set_row(h, index, count, columns, values);
}

static void send_box(const Part *part, Hypre *h, bool structured, double *weights) {
    const Share *share = &part->share;
    const size_t length = (size_t)(share->box.high[0] - share->box.low[0]),
                 points = (size_t)share->points;
    assembler_reset(part->assembler);
    for (size_t at = 0; at < share->count; at += length) {
        int node[3];
        part_node(part, at, node);
        const AssembledRow *row = assembler_row(part->assembler, node[1], node[2], NULL);
        for (size_t p = 0; p < points && !row->repeats; p++)
            for (size_t i = 0; i < length && row->weight[share->code[p]]; i++)
                weights[i * points + p] = row->weight[share->code[p]][i];
        if (structured)
            hypre_set_line(h, node[1], node[2], weights);
        for (size_t i = 0; i < length && !structured; i++, node[0]++)
            send_point(part, h, at + i, node, weights + i * points);
    }
}

static void send_rows(const Part *part, Hypre *h, int64_t *columns) {
    const Csr *a = part->matrix;
    for (size_t i = 0; i < part->share.count; i++) {
        const size_t *start = &a->start[(size_t)part->share.first_row + i];
        for (size_t e = start[0]; e < start[1]; e++)
            columns[e - start[0]] = a->column[e];
        hypre_set_row(h, i, (int)(start[1] - start[0]), columns, a->value + start[0]);
    }
}

Hypre *part_to_hypre(Scope *scope, Part *part, const HypreMethod *method) {
    const Share *share = &part->share;
    if (!team_agrees(scope))
        return NULL;
    if (part->model)
        choose_stencil(scope, part);
    Hypre *h = hypre_check_size(scope, part->unknowns, (double)share->count * share->points)
                   ? hypre_reserve(scope, share, method)
                   : NULL;
    double *weights = NEW(scope, double,
                          (size_t)(share->box.high[0] - share->box.low[0]) * (size_t)share->points);
    int64_t *columns = NEW(scope, int64_t, share->row_length);
    if (!team_agrees(scope))
        return NULL;
    hypre_open(h);
    if (part->model)
        send_box(part, h, is_structured(method), weights);
    else
        send_rows(part, h, columns);
    hypre_assemble(h);
    return h;
}
