#include "adapt/adapt.h"

#include "adapt/grading.h"
#include "adapt/marking.h"
#include "linalg/vector.h"
#include "problem/inspect/features.h"
#include "run/discretizations.h"

enum { MOST_HALVINGS = 30, FEWEST_CELLS = 12, UNKNOWNS_PER_MODE = 6 };

static const struct {

    double aim; /* a box aims at an error that is so many times below the accuracy */
    double least_growth, most_growth, most_growth_1d; /* of the cells along an axis, in one round */
    double last_growth,
        room; /* near the limit on unknowns: the least, and the share that is used */
} control = {.aim = 1.5,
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

static double box_growth(const Refinement *r) {
    const int dim = r->coarse.problem->dim;
    const double needed = r->last.is_solved
                              ? pow(control.aim * r->estimate.relative / r->request.accuracy,
                                    1.0 / refinement_order(r))
                              : 2;
    const double room =
        control.room * pow(r->most_unknowns / unknowns_when_halved(&r->coarse), 1.0 / dim);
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
    const int count = count_vectors(&r->last);
    const Regrading regrading = {.solutions = &nodal,
                                 .fields = r->last.is_solved ? count * problem->unknown_count : 0,
                                 .order = refinement_order(r),
                                 .growth = box_growth(r),
                                 .may_grade = may_grade(r)};
    if (join_on_box(&work, r->last.task, vectors_of(&r->last), count, &nodal))
        regrade(scope, regrading, problem, &r->coarse.resolution);
}

static bool is_too_large(const Refinement *r, const Model *model) {
    return unknowns_when_halved(model) > r->most_unknowns;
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
    double most = r->most_unknowns / unknowns_when_halved(&r->coarse);
    for (int a = 0; a < problem->dim; a++)
        most *= cells->cells[a];
    const bool may_average = align_with_jumps(scope, problem, cells) && !problem->is_on_mesh &&
                             !has_oblique_jump(problem);
    const Discrete *d = may_average ? discretize_whole(&work, &r->coarse) : NULL;
    if (!failed(scope))
        reveal_thin(scope, d ? d->model.problem : problem, cells,
                    nodes_per_cell(r->coarse.discretization), most, left);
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

/* On two grids that are both too coarse for it, a wave dies out alike. Indicators find the places
 * where it is shorter than elsewhere. */
static void resolve_waves(Scope *scope, Refinement *r) {
    const Problem *problem = r->coarse.problem;
    if (problem->evolution.order || problem->homogeneous)
        return;
    const double k =
        is_by_indicators(&r->coarse) ? mean_wavenumber(problem) : largest_wavenumber(problem, true);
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

/* The cells outlive the rounds, as each is made from the last. */
bool plan_round(Refinement *r) {
    Scope *scope = r->scope;
    const bool is_by_cells = r->number && is_by_indicators(&r->coarse);
    if (!r->number) {
        shrink_to_fit(r);
        resolve_waves(scope, r);
        /* The coarser solve must resolve the last mode too. */
        while (r->request.wants_modes && !failed(scope) &&
               ldexp(unknowns_when_halved(&r->coarse), -r->coarse.problem->dim) <
                   UNKNOWNS_PER_MODE * r->request.modes.count)
            refine_resolution(scope, &r->coarse.resolution);
    } else if (!is_by_cells) {
        adapt_box(scope, r);
    } else if (!r->has_found_more &&
               !adapt_elements(scope, &r->indicators, r->estimate.relative / r->request.accuracy,
                               &r->coarse)) {
        r->limit = "double precision allows no smaller cells where they are needed";
        return false;
    }
    r->has_found_more = false;
    return !failed(scope) && (is_by_cells || reveal(scope, r)) &&
           !(r->number && is_too_large(r, &r->coarse));
}

void look_for_more(Refinement *r) {
    const double before = unknowns_when_halved(&r->coarse);
    r->has_found_more = is_by_indicators(&r->coarse) && reveal(r->scope, r) &&
                        unknowns_when_halved(&r->coarse) != before;
}
