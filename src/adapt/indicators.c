#include "adapt/indicators.h"

#include "adapt/adjoint.h"
#include "adapt/hidden.h"
#include "adapt/nearby.h"
#include "linalg/vector.h"

enum { MOST_ADJOINTS = 8 };
static const struct {
    double guard; /* the margin of an estimate */
    /* A cell does not resolve a field if its tail exceeds this share of the accuracy, which may
     * hide a weak layer; within these bounds. */
    double of_accuracy;
    Interval tail;
    double around_jump; /* of the domain, over the accuracy: the cell in which u meets a jump */
    double shock;       /* the largest tail at a shock in 2D and 3D */
    double step;        /* of the range, from node to node of a grid */
    double thinnest;    /* of the domain: a cell below this holds a singularity, and no layer */
    double of_others;   /* a value whose gap is below this share of the worst needs no adjoint */
} limit = {.guard = 2,
           .of_accuracy = 0.03,
           .shock = 0.025,
           .around_jump = 1e-5,
           .step = 0.1,
           .tail = {1e-7, 1e-3},
           .thinnest = 1e-12,
           .of_others = 0.01};

/* If halving keeps a share q of an error, the finer error is q / (1 - q) of the gap. */
static double error_per_gap(double kept) {
    return limit.guard * kept / (1 - kept);
}

/* By what the coarser cells cannot hold of the finer solution, which needs no pairing of modes.
 * The shares add up to 1. */
static double *share_by_energy(Scope *scope, const CellPair *pair, const Solution *s) {
    const Discrete *fine = pair->fine;
    const int cells = pair->coarse->mesh->cells.count;
    double *share = NEW(scope, double, cells), total = 0;
    WORK_SCOPE(work, scope);
    double *kept = NEW(&work, double, pair->coarse->size),
           *by_half = NEW(&work, double, fine->mesh->cells.count);
    Distance unused[MAX_UNKNOWNS];
    for (int k = 0; k < count_vectors(s) && !failed(scope); k++)
        if (fine->functions->interpolate(&work, fine, vectors_of(s)[k], pair->coarse, kept))
            fine->functions->distance(&work, fine, vectors_of(s)[k], pair->coarse, kept, unused,
                                      by_half);
    for (int c = 0; c < fine->mesh->cells.count && !failed(scope); c++) {
        share[pair->parent[c]] += by_half[c];
        total += by_half[c];
    }
    for (int c = 0; c < cells && !failed(scope); c++)
        share[c] = total > 0 && isfinite(total) ? share[c] / total : 1.0 / cells;
    return failed(scope) ? NULL : share;
}

/* The shares of cells that touch cancel in large part, and that is no chance. So they are summed
 * around each vertex, and the size of each sum goes back to its cells. */
static void take_sizes(Scope *scope, const Mesh *mesh, double *by_cell) {
    const int corners = mesh->dim + 1;
    WORK_SCOPE(work, scope);
    double *net = NEW(&work, double, mesh->vertex_count),
           *gross = NEW(&work, double, mesh->vertex_count);
    for (int k = 0; k < mesh->cells.count * corners && !failed(scope); k++) {
        net[mesh->cells.vertex[k]] += by_cell[k / corners];
        gross[mesh->cells.vertex[k]] += fabs(by_cell[k / corners]);
    }
    for (int c = 0; c < mesh->cells.count && !failed(scope); c++) {
        double share = 0;
        for (int k = 0; k < corners && by_cell[c] != 0; k++)
            share +=
                fabs(net[cell_corners(mesh, c)[k]]) / gross[cell_corners(mesh, c)[k]] / corners;
        by_cell[c] = share * fabs(by_cell[c]);
    }
}

/* What the adjoint leaves unexplained of the gap is shared out by energy. Returns the error. At a
 * point it is taken to be no less than at those around it, whose gap is `around`. */
static double add_value(Scope *scope, Indicators *in, double *by_cell, const double *by_energy,
                        double gap, double around, double allowed) {
    double rest = gap, error = 0, changes = 0;
    for (int c = 0; c < in->mesh->cells.count; c++)
        rest -= by_cell[c];
    take_sizes(scope, in->mesh, by_cell);
    for (int c = 0; c < in->mesh->cells.count; c++) {
        const double change = by_cell[c] + fabs(rest) * by_energy[c],
                     factor = error_per_gap(in->smoothness.kept[c]);
        error += factor * change;
        changes += change;
        if (allowed > 0 && isfinite(change))
            in->error[c] += factor * change / allowed;
    }

    return changes > 0 ? error * fmax(around / changes, 1) : 0;
}

static void add_values(Scope *work, Adjoint *adjoint, const Solution *coarse, const Solution *fine,
                       const Gaps *gaps, const double *allowed, const double *by_energy,
                       Indicators *in) {
    const size_t cells = (size_t)in->mesh->cells.count;
    const int neighbours = count_neighbours(fine);
    const double complex *near =
                             neighbours ? values_around(work, fine, fine->task->discrete, 0) : NULL,
                         *far = neighbours ? values_around(work, coarse, fine->task->discrete, 0)
                                           : NULL;
    double *by_cell = NEW(work, double, cells), worst = 0;
    for (int k = 0; k < fine->count; k++)
        worst = fmax(worst, cabs(gaps->of_values[k]) / allowed[k]);
    for (int k = 0, made = 0; by_cell && k < fine->count && !failed(work); k++) {
        const double gap = cabs(gaps->of_values[k]);
        const bool matters = fine->count <= MOST_ADJOINTS ||
                             (gap >= limit.of_others * worst * allowed[k] && made < MOST_ADJOINTS);
        GapShares shares = {.by_cell = by_cell};
        in->has_adjoint[k] =
            adjoint && matters && share_out_gap(work, adjoint, k, gaps->of_values[k], &shares);
        if (!in->has_adjoint[k])
            vector_zero(by_cell, cells);
        made += matters;
        in->of_values[k] =
            add_value(work, in, by_cell, by_energy, gap,
                      neighbours ? gap_around(near, far, k, fine->count, neighbours) : 0,
                      allowed[k]) +
            shares.left;
        in->noise = fmax(in->noise, shares.noise / allowed[k]);
    }
}

/* What a cell is given, so that it is marked. */
static double largest_error(const Indicators *in) {
    return fmax(vector_max(in->error, (size_t)in->mesh->cells.count), 1);
}

static bool may_hold_shock(const Solution *s) {
    return s->result && !s->request->is_in_time && s->task->problem->nonlinear &&
           s->task->linear.pde.peclet > 1;
}

/* A layer that no cell resolves may stand in the wrong place on all meshes alike, if the equation
 * is nonlinear. In one dimension it costs little to resolve them all. */
static void add_layers(Indicators *in, const Solution *fine) {
    const Mesh *mesh = in->mesh;
    const bool is_line = mesh->dim == 1;
    const double tail = is_line ? clamp(limit.of_accuracy * fine->request->accuracy, limit.tail.low,
                                        limit.tail.high)
                                : limit.shock;
    const double largest = largest_error(in),
                 size = fmax(vector_max(mesh->low, 3), vector_max(mesh->high, 3));
    for (int c = 0; (is_line || may_hold_shock(fine)) && c < mesh->cells.count; c++) {
        const CellMap map = map_corners(mesh->dim, mesh->point, cell_corners(mesh, c));
        if ((in->smoothness.tail[c] > tail || (is_line && in->smoothness.hides_layer[c])) &&
            fabs(map.determinant) > pow(limit.thinnest * size, mesh->dim)) {
            in->error[c] = largest;
            in->is_resolved = false;
        }
    }
}

/* In 1D a jump with u is closed in, as no rule of integration places it. */
static void add_hidden(Scope *work, Indicators *in, const CellPair *pair, const Solution *fine) {
    const Mesh *halved = pair->fine->mesh;
    const double largest = largest_error(in),
                 share = fmax(limit.around_jump * fine->request->accuracy, limit.thinnest);
    ThinFeature thin = {.marks = {NEW(work, bool, halved->cells.count)}};
    if (!thin.marks[0] ||
        !find_thin_in_u(work, fine, halved->dim == 1 ? share * mesh_extent(halved) : HUGE_VAL,
                        &thin))
        return;
    for (int c = 0; c < halved->cells.count; c++)
        if (thin.marks[0][c]) {
            in->error[pair->parent[c]] = largest;
            in->is_resolved = false;
        }
}

bool find_indicators(Scope *scope, const Solution *coarse, const Solution *fine, const Gaps *gaps,
                     const double *allowed, Indicators *in) {
    const Mesh *mesh = coarse->task->discrete->mesh;
    *in = (Indicators){mesh, .error = NEW(scope, double, mesh->cells.count),
                       .of_values = NEW(scope, double, fine->count),
                       .has_adjoint = NEW(scope, bool, fine->count), .is_resolved = true};
    WORK_SCOPE(work, scope);
    CellPair pair;
    const double *by_energy =
        pair_cells(&work, coarse->task->discrete, fine->task->discrete, &pair) &&
                judge_smoothness(scope, &pair, vectors_of(coarse), vectors_of(fine),
                                 min_int(count_vectors(coarse), count_vectors(fine)),
                                 &in->smoothness)
            ? share_by_energy(&work, &pair, fine)
            : NULL;
    if (!by_energy)
        return false;
    for (int c = 0; c < mesh->cells.count; c++) {
        const double own = by_energy[c] * error_per_gap(in->smoothness.kept[c]);
        in->factor += own;
        in->error[c] = fine->count ? 0 : own * allowed[0];
    }
    add_values(&work, adjoint_create(&work, &pair, coarse, fine), coarse, fine, gaps, allowed,
               by_energy, in);
    add_layers(in, fine);
    add_hidden(&work, in, &pair, fine);
    return !failed(scope);
}

bool grid_resolves_layers(Scope *scope, const Solution *s) {
    WORK_SCOPE(work, scope);
    Nodal u;
    ThinFeature thin = {0};
    if (!find_thin_in_u(&work, s, HUGE_VAL, &thin) || thin.what)
        return false;
    if (!may_hold_shock(s) || s->task->problem->dim > 1 ||
        !task_nodal(&work, s->task, s->result->answer->u, &u))
        return true;
    const FieldRange range = discrete_range(s->task->discrete, s->result->answer->u);
    for (int i = 1; i < u.count[0]; i++)
        if (fabs(u.values[i] - u.values[i - 1]) > limit.step * (range.max - range.min))
            return false;
    return true;
}
