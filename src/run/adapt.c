#include "run/adapt.h"

#include "discretize/mesh/compare.h"
#include "linalg/vector.h"
#include "mesh/bisect.h"
#include "mesh/fit.h"
#include "problem/features.h"
#include "problem/hazards.h"
#include "run/grading.h"
#include "run/improve.h"

#include <stdlib.h>

enum { MOST_HALVINGS = 30 };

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
    const int per_edge = 2 * max_int(model->discretization->degree, 1);
    double nodes = p->mesh ? p->mesh->cells.count / (p->dim == 3 ? 5.0 : p->dim) : 1;
    for (int a = 0; a < p->dim; a++)
        nodes *= p->mesh ? per_edge : per_edge * p->cells[a] + 1.0;
    return nodes * p->unknown_count / parts_of_unknown(p);
}

static int compare_down(const void *a, const void *b) {
    return (*(const double *)a < *(const double *)b) - (*(const double *)a > *(const double *)b);
}

/* The fewest cells that hold most of the error (Doerfler), and no fewer than one in thirty. */
static void mark_worst(Scope *work, const double *error, int count, bool *marked) {
    double *sorted = NEW(work, double, count), total = 0, sum = 0;
    int taken = 0;
    if (!sorted)
        return;
    vector_copy(sorted, error, (size_t)count);
    qsort(sorted, (size_t)count, sizeof *sorted, compare_down);
    for (int c = 0; c < count; c++)
        total += sorted[c];
    while (taken + 1 < count && (sum < 0.75 * total || taken < count / 30))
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
    const int cells = problem->mesh->cells.count;
    Scope work = scope_beside(scope);
    const Discrete *coarse = discretize_whole(&work, &r->coarse);
    double *kept = coarse ? NEW(&work, double, coarse->size) : NULL,
           *error = NEW(&work, double, fine->mesh->cells.count);
    bool *marked = NEW(&work, bool, cells);
    Distance unused[MAX_UNKNOWNS];
    int count;
    double *const *vectors = vectors_of(&r->last, &count);
    for (int k = 0; k < count && r->last.is_solved && !failed(scope); k++)
        if (fine->kind->interpolate(&work, fine, vectors[k], coarse, kept))
            fine->kind->distance(&work, fine, vectors[k], coarse, kept, unused, error);
    for (int child = 1; child < cells << problem->dim && !failed(scope); child++) {
        const double own = error[child];
        error[child] = 0;
        error[child >> problem->dim] += own;
    }
    if (!failed(scope))
        mark_worst(&work, error, cells, marked);
    const Mesh *mesh =
        failed(scope) ? NULL
                      : fit_to_solid(mesh_bisect(scope, problem->mesh, marked), problem->solid);
    scope_free(&work);
    return mesh;
}

static bool adapt_box(Scope *scope, const Refinement *r, Problem *problem) {
    const double needed = r->last.is_solved ? pow(1.5 * r->estimate.relative / r->request.accuracy,
                                                  1.0 / refinement_order(r))
                                            : 2;
    const double room = pow(r->most_unknowns / unknowns_of(&r->coarse), 1.0 / problem->dim) * 0.93;
    Scope work = scope_beside(scope);
    Nodal nodal;
    int count;
    double *const *vectors = vectors_of(&r->last, &count);
    if (task_nodal(&work, r->last.task, vectors, count, &nodal))
        regrade(
            scope,
            (Regrading){
                .solutions = &nodal,
                .fields = r->last.is_solved ? count * problem->unknown_count : 0,
                .order = refinement_order(r),
                .growth = fmax(fmin(fmin(fmax(needed, 1.3), problem->dim == 1 ? 3 : 2), room), 1.1),
                .may_grade = may_grade(r)},
            problem);
    scope_free(&work);
    return !failed(scope);
}

static bool is_too_large(const Refinement *r, const Problem *problem) {
    return unknowns_of(&(Model){.problem = problem, .discretization = r->coarse.discretization}) >
           r->most_unknowns;
}

static void reveal_in_mesh(Scope *scope, const Refinement *r, Problem *problem, ThinFeature *left) {
    for (int halving = 0; halving < MOST_HALVINGS && !failed(scope); halving++) {
        if (halving && is_too_large(r, problem))
            return;
        *left = (ThinFeature){.marks = {NEW(scope, bool, problem->mesh->cells.count)}};
        if (!left->marks[0] || !find_thin_in_mesh(scope, problem, problem->mesh, left) ||
            !left->what)
            break;
        problem->mesh =
            fit_to_solid(mesh_bisect(scope, problem->mesh, left->marks[0]), problem->solid);
    }
    left->what = NULL;
}

/* What averaging takes care of needs no nodes of its own. It cannot serve an oblique layer. */
static void reveal_in_box(Scope *scope, const Refinement *r, Problem *problem, ThinFeature *left) {
    Scope work = scope_beside(scope);
    Model model = r->coarse;
    const Expr equation = problem->equation;
    double most = r->most_unknowns / unknowns_of(&model);
    for (int a = 0; a < problem->dim; a++)
        most *= problem->cells[a];
    model.problem = problem;
    const Discrete *d =
        !align_with_jumps(scope, problem) || problem->is_on_mesh || has_oblique_jump(problem)
            ? NULL
            : discretize_whole(&work, &model);
    problem->equation = d ? d->model.problem->equation : equation;
    if (!failed(scope))
        reveal_thin(scope, problem, most, left);
    problem->equation = equation;
    scope_free(&work);
}

/* Two grids that both miss a feature agree. One that no grid within the limit would show is kept in
 * mind. */
static bool reveal(Scope *scope, Refinement *r, Problem *problem) {
    const Problem before = *problem;
    ThinFeature left = {0};
    if (problem->mesh)
        reveal_in_mesh(scope, r, problem, &left);
    else if (may_grade(r))
        reveal_in_box(scope, r, problem, &left);
    if (left.what && !is_too_large(r, &before)) {
        r->obstacle = text_format(r->scope,
                                  "%s has a feature near %s that is too thin for --max-unknowns; "
                                  "make it a part of a geometry",
                                  left.what, problem_point(scope, problem, left.point));
        *problem = before;
    }
    return !failed(scope);
}

/* On two grids that are both too coarse for it, a wave dies out alike. */
static void resolve_waves(Scope *scope, Refinement *r, Problem *problem) {
    const double k =
        problem->evolution.order || problem->homogeneous ? 0 : largest_wavenumber(problem, true);
    const double longest = max_int(r->coarse.discretization->degree, 1) / k;
    Problem finer = *problem;
    for (int a = 0; a < problem->dim && !problem->mesh; a++)
        finer.cells[a] =
            (int)fmin(fmax(problem->cells[a], ceil((problem->high[a] - problem->low[a]) / longest)),
                      MAX_CELLS / 4.0);
    while (finer.mesh && mesh_spacing(finer.mesh) > longest && !is_too_large(r, &finer))
        finer.mesh = fit_to_solid(mesh_refine(scope, finer.mesh), problem->solid);
    if (k > 0 && is_too_large(r, &finer) && !is_too_large(r, problem))
        r->obstacle = "the waves are too short for --max-unknowns";
    else if (!failed(scope))
        *problem = finer;
}

bool plan_round(Scope *scope, Refinement *r) {
    Problem *coarse = NEW(scope, Problem, 2), *fine = coarse + 1;
    if (!coarse)
        return false;
    *coarse = *r->coarse.problem;
    if (r->number && coarse->mesh)
        coarse->mesh = adapt_mesh(scope, r);
    else if (r->number)
        adapt_box(scope, r, coarse);
    r->coarse.problem = coarse;
    while (!r->number && !coarse->mesh && unknowns_of(&r->coarse) > r->most_unknowns &&
           max_int(coarse->cells[0], coarse->cells[1]) > 12)
        for (int a = 0; a < coarse->dim; a++)
            coarse->cells[a] -= coarse->cells[a] > 12 ? coarse->cells[a] / 2 : 0;
    if (!r->number)
        resolve_waves(scope, r, coarse);
    if (failed(scope) || !reveal(scope, r, coarse) ||
        (r->number && unknowns_of(&r->coarse) > r->most_unknowns))
        return false;
    *fine = *coarse;
    for (int a = 0; a < 3; a++)
        fine->cells[a] *= 2;
    fine->mesh =
        coarse->mesh ? fit_to_solid(mesh_refine(scope, coarse->mesh), coarse->solid) : NULL;
    r->fine = r->coarse;
    r->fine.problem = fine;
    return !failed(scope);
}
