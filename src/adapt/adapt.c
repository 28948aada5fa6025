#include "adapt/adapt.h"

#include "adapt/grading.h"
#include "geometry/mesh/fit.h"
#include "geometry/mesh/images.h"
#include "linalg/vector.h"
#include "problem/inspect/features.h"
#include "run/discretizations.h"

#include <stdlib.h>

/* Periodic sides must stay alike, and so must the two sides of a contact, if its flux is to
 * balance. */
static const Mesh *refine_marked(Scope *scope, const Problem *problem, const Mesh *mesh,
                                 const bool *marked) {
    const bool has_pairs = problem->reads_far_side || problem->periodic[0] ||
                           problem->periodic[1] || problem->periodic[2] ||
                           has_periodic_groups(mesh);
    return fit_to_solid(has_pairs ? mesh_refine(scope, mesh) : mesh_bisect(scope, mesh, marked));
}

enum { MOST_HALVINGS = 30, FEWEST_CELLS = 12 };

static const struct {
    double bulk, least_marked; /* Doerfler's share of the error; and the least share of the cells */
    double aim;                /* a box aims at an error that is so many times below the accuracy */
    double least_growth, most_growth, most_growth_1d; /* of the cells along an axis, in one round */
    double last_growth,
        room; /* near the limit on unknowns: the least, and the share that is used */
} control = {.bulk = 0.75,
             .least_marked = 1.0 / 30,
             .aim = 1.5,
             .least_growth = 1.3,
             .most_growth = 2,
             .most_growth_1d = 3,
             .last_growth = 1.1,
             .room = 0.93};

int refinement_order(const Refinement *r) {
    const int order = r->coarse.discretization->order;
    return order ? order + added_order(r->request.improvement) : 6;
}

static bool may_grade(const Refinement *r) {
    const Discretization *kind = r->coarse.discretization;
    return kind->order && !kind->needs_uniform_grid;
}

/* About those of the finer solve of a round. */
static double unknowns_of(const Model *model) {
    const Problem *p = model->problem;
    const Resolution *r = &model->resolution;
    const int per_edge = 2 * nodes_per_cell(model->discretization);
    static const double cells_per_vertex[] = {[1] = 1, [2] = 2, [3] = 5};
    double nodes = r->mesh ? r->mesh->cells.count / cells_per_vertex[p->dim] : 1;
    for (int a = 0; a < p->dim; a++)
        nodes *= r->mesh ? per_edge : per_edge * r->cells[a] + 1.0;
    return nodes * p->unknown_count / parts_of_unknown(p);
}

static int compare_down(const void *a, const void *b) {
    return (*(const double *)a < *(const double *)b) - (*(const double *)a > *(const double *)b);
}

/* The fewest cells that hold most of the error . */
static void mark_worst(Scope *work, const double *error, int count, bool *marked) {
    double *sorted = NEW(work, double, count), total = 0, sum = 0;
    int taken = 0;
    if (!sorted)
        return;
    vector_copy(sorted, error, (size_t)count);
    qsort(sorted, (size_t)count, sizeof *sorted, compare_down);
    for (int c = 0; c < count; c++)
        total += sorted[c];
    while (taken + 1 < count &&
           (sum < control.bulk * total || taken + 1 <= control.least_marked * count))
        sum += sorted[taken++];
    for (int c = 0; c < count; c++)
        marked[c] = !(error[c] < sorted[taken]);
}

static double *const *vectors_of(const Solution *s, int *count) {
    *count = s->modes ? s->count : 1;
    return s->modes ? s->modes->pairs.vectors : &s->result->answer->u;
}

/* By what the coarser mesh cannot hold of the finer solution. That needs no pairing of modes. */
static const Mesh *adapt_mesh(Scope *scope, const Refinement *r) {
    const Problem *problem = r->coarse.problem;
    const Discrete *fine = r->last.task->discrete;
    const Mesh *old = r->coarse.resolution.mesh;
    const int cells = old->cells.count;
    WORK_SCOPE(work, scope);
    const Discrete *coarse = discretize_whole(&work, &r->coarse);
    double *kept = coarse ? NEW(&work, double, coarse->size) : NULL,
           *error = NEW(&work, double, fine->mesh->cells.count);
    bool *marked = NEW(&work, bool, cells);
    Distance unused[MAX_UNKNOWNS];
    int count;
    double *const *vectors = vectors_of(&r->last, &count);
    for (int k = 0; k < count && r->last.is_solved && !failed(scope); k++)
        if (fine->functions->interpolate(&work, fine, vectors[k], coarse, kept))
            fine->functions->distance(&work, fine, vectors[k], coarse, kept, unused, error);
    for (int child = 1; child < cells << problem->dim && !failed(scope); child++) {
        const double own = error[child];
        error[child] = 0;
        error[child >> problem->dim] += own;
    }
    if (!failed(scope))
        mark_worst(&work, error, cells, marked);
    const Mesh *mesh = failed(scope) ? NULL : refine_marked(scope, problem, old, marked);
    return mesh;
}

static double box_growth(const Refinement *r) {
    const int dim = r->coarse.problem->dim;
    const double needed = r->last.is_solved
                              ? pow(control.aim * r->estimate.relative / r->request.accuracy,
                                    1.0 / refinement_order(r))
                              : 2;
    const double room = control.room * pow(r->most_unknowns / unknowns_of(&r->coarse), 1.0 / dim);
    const double wanted = clamp(needed, control.least_growth,
                                dim == 1 ? control.most_growth_1d : control.most_growth);
    return fmax(fmin(wanted, room), control.last_growth);
}

/* One after another, with their boundary values. */
static bool join_on_box(Scope *scope, const Task *task, double *const *vectors, int count,
                        Nodal *nodal) {
    double *all = NULL;
    for (int v = 0; v < count && task_nodal(scope, task, vectors[v], nodal) && count > 1; v++) {
        const size_t size = nodal_size(nodal) * (size_t)task_fields(task);
        if (all || (all = NEW(scope, double, size *(size_t)count)))
            vector_copy(all + (size_t)v * size, nodal->values, size);
        nodal->values = all;
    }
    return !failed(scope);
}

static void adapt_box(Scope *scope, Refinement *r) {
    const Problem *problem = r->coarse.problem;
    WORK_SCOPE(work, scope);
    Nodal nodal;
    int count;
    double *const *vectors = vectors_of(&r->last, &count);
    const Regrading regrading = {.solutions = &nodal,
                                 .fields = r->last.is_solved ? count * problem->unknown_count : 0,
                                 .order = refinement_order(r),
                                 .growth = box_growth(r),
                                 .may_grade = may_grade(r)};
    if (join_on_box(&work, r->last.task, vectors, count, &nodal))
        regrade(scope, regrading, problem, &r->coarse.resolution);
}

static bool is_too_large(const Refinement *r, const Model *model) {
    return unknowns_of(model) > r->most_unknowns;
}

static void reveal_in_mesh(Scope *scope, Refinement *r, ThinFeature *left) {
    const Problem *problem = r->coarse.problem;
    Resolution *cells = &r->coarse.resolution;
    for (int halving = 0; halving < MOST_HALVINGS && !failed(scope); halving++) {
        if (halving && is_too_large(r, &r->coarse))
            return;
        *left = (ThinFeature){.marks = {NEW(scope, bool, cells->mesh->cells.count)}};
        if (!left->marks[0] || !find_thin(scope, problem, cells, left) || !left->what)
            break;
        cells->mesh = refine_marked(scope, problem, cells->mesh, left->marks[0]);
    }
    left->what = NULL;
}

/* What averaging takes care of needs no nodes of its own. It cannot serve an oblique layer. */
static void reveal_in_box(Scope *scope, Refinement *r, ThinFeature *left) {
    const Problem *problem = r->coarse.problem;
    Resolution *cells = &r->coarse.resolution;
    WORK_SCOPE(work, scope);
    double most = r->most_unknowns / unknowns_of(&r->coarse);
    for (int a = 0; a < problem->dim; a++)
        most *= cells->cells[a];
    const bool may_average = align_with_jumps(scope, problem, cells) && !problem->is_on_mesh &&
                             !has_oblique_jump(problem);
    const Discrete *d = may_average ? discretize_whole(&work, &r->coarse) : NULL;
    if (!failed(scope))
        reveal_thin(scope, d ? d->model.problem : problem, cells, most, left);
}

/* Two grids that both miss a feature agree. One that no grid within the limit would show is kept in
 * mind. */
static bool reveal(Scope *scope, Refinement *r) {
    const Model before = r->coarse;
    ThinFeature left = {0};
    if (before.resolution.mesh)
        reveal_in_mesh(scope, r, &left);
    else if (may_grade(r))
        reveal_in_box(scope, r, &left);
    if (left.what && !is_too_large(r, &before)) {
        r->obstacle = text_format(r->scope,
                                  "%s has a feature near %s that is too thin for --max-unknowns; "
                                  "make it a part of a geometry",
                                  left.what, problem_point(scope, before.problem, left.point));
        r->coarse = before;
    }
    return !failed(scope);
}

/* On two grids that are both too coarse for it, a wave dies out alike. */
static void resolve_waves(Scope *scope, Refinement *r) {
    const Problem *problem = r->coarse.problem;
    const double k =
        problem->evolution.order || problem->homogeneous ? 0 : largest_wavenumber(problem, true);
    const double longest = nodes_per_cell(r->coarse.discretization) / k;
    Model finer = r->coarse;
    Resolution *cells = &finer.resolution;
    for (int a = 0; a < problem->dim && !cells->mesh; a++)
        cells->cells[a] = (int)clamp(ceil((problem->high[a] - problem->low[a]) / longest),
                                     cells->cells[a], MAX_CELLS / 4.0);
    while (cells->mesh && mesh_spacing(cells->mesh) > longest && !is_too_large(r, &finer))
        refine_resolution(scope, cells);
    if (k > 0 && is_too_large(r, &finer) && !is_too_large(r, &r->coarse))
        r->obstacle = "the waves are too short for --max-unknowns";
    else if (!failed(scope))
        r->coarse = finer;
}

static void shrink_to_fit(Refinement *r) {
    int *cells = r->coarse.resolution.cells;
    while (!r->coarse.resolution.mesh && is_too_large(r, &r->coarse) &&
           max_int(cells[0], cells[1]) > FEWEST_CELLS)
        for (int a = 0; a < 3; a++)
            cells[a] -= cells[a] > FEWEST_CELLS ? cells[a] / 2 : 0;
}

bool plan_round(Scope *scope, Refinement *r) {
    if (!r->number) {
        shrink_to_fit(r);
        resolve_waves(scope, r);
    } else if (r->coarse.resolution.mesh) {
        r->coarse.resolution.mesh = adapt_mesh(scope, r);
    } else {
        adapt_box(scope, r);
    }
    if (failed(scope) || !reveal(scope, r) || (r->number && is_too_large(r, &r->coarse)))
        return false;
    r->fine = r->coarse;
    return refine_resolution(scope, &r->fine.resolution);
}
