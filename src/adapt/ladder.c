#include "adapt/ladder.h"

#include "expr/expr.h"
#include "fem/elements.h"
#include "problem/inspect/features.h"

#include <limits.h>

/* docs/accuracy.md has the cost of these sizes. */
static const struct {
    double finer, finer_hard, finer_in_time; /* the most unknowns of a finer rung */
    double for_lack_of_bar; /* so many times as many, if a value would else have no bar */
    int fewest_intervals;   /* between the nodes along an axis */
    int fewest_when_steep;  /* cells, on a last rung that is reached by more than halving */
    double leeway;          /* of the cells of a rung; see cells_that_differ */
    double spectral_ratio;  /* of the spacings, for collocation */
    int newton_steps, eigen_iterations; /* of a rung; the latter beyond 3 times our own */
    double looser;                      /* a tolerance in time that gives 3 times the error */
} limit = {.finer = 50000,
           .finer_hard = 20000,
           .finer_in_time = 2000,
           .for_lack_of_bar = 2,
           .fewest_intervals = 4,
           .fewest_when_steep = 12,
           .leeway = 1.25,
           .spectral_ratio = 1.25,
           .newton_steps = 25,
           .eigen_iterations = 100,
           .looser = 5};

/* A complex one counts once. */
static size_t unknowns_of(const Solution *s) {
    return s->task->discrete->unknowns / (size_t)parts_of_unknown(s->task->problem);
}

/* A rung must not take long. A solution is not lost because a rung finds its cells unfit, or lacks
 * the memory. */
static Solution solve_rung(Scope *scope, const Solution *own, const Request *request,
                           const Model *model) {
    Request *brief = NEW(scope, Request, 1);
    if (!brief)
        return (Solution){0};
    *brief = *request;
    brief->is_rung = true;
    brief->frames = 0;
    brief->checkpoint = brief->resume = NULL;
    brief->wants_algebraic_error = false;
    brief->course = (Course){0};
    brief->limits.exactly = false;
    if (own->modes)
        brief->limits.iterations = limit.eigen_iterations + 3 * own->modes->pairs.iterations;
    else if (own->task->problem->nonlinear)
        brief->limits.iterations = limit.newton_steps;
    /* A real eigenvalue of a symmetric pencil is wrong by the square of its residual. */
    const Pencil *pencil = own->modes ? &own->modes->pencil : NULL;
    if (pencil && !pencil->inertia && (!pencil->mass || pencil->mass->symmetric) &&
        own->task->linear.a.symmetric && !own->task->problem->is_complex)
        brief->limits.tolerance = sqrt(own->request->limits.tolerance);
    Trial trial;
    trial_begin(scope, &trial);
    const Solution s = find_solution(
        scope, brief, model,
        own->task->problem->nonlinear || own->modes ? as_earlier(own) : (Earlier){0}, NULL);
    return trial_end(&trial, EXCUSE_ALL) ? s : (Solution){0};
}

static bool add_rung(Scope *scope, const Solution *own, const Model *model, int place, Ladder *l) {
    const Solution s = solve_rung(scope, own, own->request, model);
    l->has_failed |= !s.is_solved;
    if (!s.is_solved)
        return false;
    l->ends_in_lower &= l->count < RUNGS;
    l->count = min_int(l->count + 1, RUNGS);
    for (int k = l->count - 1; k > place; k--)
        l->rung[k] = l->rung[k - 1];
    l->rung[place] = s;
    return true;
}

/* A rung averages the coefficients that its cells do not resolve, so it sees what samples miss. */
static Model model_like(const Solution *s) {
    Model model = s->task->discrete->model;
    model.problem = s->task->problem;
    if (model.coefficients == COEFFICIENTS_SAMPLE)
        model.coefficients = ROUGHLY_IF_ROUGH;
    return model;
}

static bool leaves_modes(const Solution *s) {
    return !s->modes || unknowns_of(s) >> s->task->problem->dim > 3 * (size_t)s->count;
}

static double middle_of_cell(double share, int cells) {
    return (floor(share * cells + HAIR) + 1.0 / 2) / cells;
}

/* A grid puts the point where a side turns from a value to a flux at about the middle of its cell.
 * Two grids that misplace it alike would agree, so of the counts near `about`, this is the one that
 * moves it the most. */
static int cells_that_differ(const Problem *problem, int axis, int cells, int about) {
    double planes[MAX_PLANES], most = 0;
    const int count = list_planes(problem, axis, planes);
    int best = about;
    for (int n = (int)ceil(about / limit.leeway); count && n <= about * limit.leeway; n++) {
        double moved = 0;
        for (int k = 0; k < count; k++) {
            const double share =
                (planes[k] - problem->low[axis]) / (problem->high[axis] - problem->low[axis]);
            moved += fabs(middle_of_cell(share, n) - middle_of_cell(share, cells));
        }
        best = moved > most ? n : best;
        most = fmax(most, moved);
    }
    return best;
}

/* Returns how many axes it has shrunk. The others get twice the cells, as they must differ too. */
static int shrink_box(Model *model, int shrinkage) {
    const Discretization *kind = model->discretization;
    const int fewest = max_int(limit.fewest_intervals / nodes_per_cell(kind), kind->wide_points);
    const double ratio = kind->order ? shrinkage : limit.spectral_ratio;
    int *cells = model->resolution.cells, shrunk = 0;
    for (int a = 0; a < model->problem->dim; a++) {
        int fewer = (int)ceil(cells[a] / ratio);
        if (kind->order && side_changes_kind(model->problem))
            fewer = cells_that_differ(model->problem, a, cells[a], fewer);
        shrunk += fewer >= fewest && fewer < cells[a];
        cells[a] = fewer >= fewest && fewer < cells[a] ? fewer : 2 * cells[a];
    }
    return shrunk;
}

static bool descend(Scope *scope, const Solution *own, int shrinkage, Ladder *l) {
    const Solution *last = &l->rung[l->count - 1];
    Model model = model_like(last);
    const bool has_coarser = model.resolution.mesh
                                 ? coarsen_resolution(&model.resolution)
                                 : shrink_box(&model, shrinkage) == model.problem->dim;
    return has_coarser && leaves_modes(last) && add_rung(scope, own, &model, l->count, l);
}

static double room_for_finer(const Solution *s) {
    const Problem *problem = s->task->problem;
    if (s->request->is_in_time && !s->modes)
        return limit.finer_in_time;
    const bool is_hard = problem->nonlinear || problem->form.has_multiplier || problem->dim == 3 ||
                         s->modes || problem->is_complex;
    return is_hard ? limit.finer_hard : limit.finer;
}

static void find_ratio(const Solution *own, Ladder *l) {
    l->ratio = 2;
    if (l->count > 1 && !own->task->problem->mesh) {
        const double ratio = task_spacing(l->rung[1].task) / task_spacing(l->rung[0].task);
        l->ratio = ratio > 1 ? ratio : 2;
    }
}

static bool climb_ladder(Scope *scope, const Solution *own, double room, Ladder *l) {
    const bool starts_below = unknowns_of(&l->rung[0]) < unknowns_of(own);
    const bool is_asked_for = own->request->estimate == ESTIMATE_ON && l->rung[0].task == own->task;
    Model model = model_like(starts_below ? own : &l->rung[0]);
    const double unknowns =
        apparent_size(scope, unknowns_of(&l->rung[0]) << own->task->problem->dim);
    if ((unknowns > room && !is_asked_for) ||
        (!starts_below && !refine_resolution(scope, &model.resolution)) ||
        !add_rung(scope, own, &model, 0, l))
        return false;
    find_ratio(own, l);
    return true;
}

static bool lower_degree(Scope *scope, const Solution *own, Ladder *l) {
    const Solution *last = &l->rung[l->count - 1];
    Model model = model_like(last);
    const int degree = nodes_per_cell(model.discretization) - 1;
    if (degree < 1 + model.problem->form.has_multiplier || !leaves_modes(last))
        return false;
    model.discretization = elements_of_degree(degree);
    return l->ends_in_lower = add_rung(scope, own, &model, l->count, l);
}

/* A box that is too thin for a coarser rung, and too large for a finer. */
static bool trade_cells(Scope *scope, const Solution *own, Ladder *l) {
    Model model = model_like(own);
    return !model.resolution.mesh && shrink_box(&model, 2) &&
           add_rung(scope, own, &model, l->count, l);
}

/* A geometry that is too large for a finer rung is meshed again, with twice the size. */
static bool mesh_again(Scope *scope, const Solution *own, Ladder *l) {
    Request *request = NEW(scope, Request, 1);
    if (!request || !own->task->problem->solid || own->request->course.name)
        return false;
    *request = *own->request;
    request->problem.coarsenings = l->count;
    const Solution s = solve_rung(scope, own, request, NULL);
    const bool is_coarser =
        s.is_solved && 2 * unknowns_of(&s) < unknowns_of(&l->rung[l->count - 1]);
    if (is_coarser)
        l->rung[l->count++] = s;
    return is_coarser;
}

/* The error of the steps hardly depends on the cells, so it is found on the cheapest rung. */
static void lengthen_steps(Scope *scope, const Solution *own, Ladder *l) {
    const MarchOptions *march = &own->request->march;
    const Solution *cheapest = &l->rung[l->count - 1];
    const Model model = model_like(cheapest);
    Request other = *cheapest->request;
    const bool is_fixed = march->steps || march->dt > 0;
    other.march.tolerance *= limit.looser;
    other.march.is_lax = true;
    other.march.steps = march->steps > INT_MAX / 2 ? march->steps : 2 * march->steps;
    other.march.dt /= 2;
    const Solution s = solve_rung(scope, own, &other, &model);
    l->longer_steps = is_fixed ? *cheapest : s;
    l->shorter_steps = is_fixed ? s : *cheapest;
    /* Half the steps leave at most half the error, if the solution is too rough for their order. */
    l->step_factor = is_fixed ? 2 : 1;
    l->has_failed |= !s.is_solved;
}

static void drop_own(Ladder *l) {
    l->count--;
    for (int k = 0; k < l->count; k++)
        l->rung[k] = l->rung[k + 1];
}

/* Halving would cost about half of the solve itself, and more where the coefficients jump, as that
 * takes their means, and a third rung. So a fine grid is quartered. */
static bool descend_steeply(Scope *scope, const Solution *own, Ladder *l) {
    const Model *model = &own->task->discrete->model;
    const Problem *problem = own->task->problem;
    const bool has_jumps = !problem->is_on_mesh && !is_averaged(own) &&
                           (!expr_is_continuous(problem->pool, problem->equation) ||
                            first_jump_of(own->task->discrete) == JUMP_SAMPLED);
    bool is_fine = !model->resolution.mesh && model->discretization->order;
    for (int a = 0; a < problem->dim; a++)
        is_fine &= model->resolution.cells[a] >= 4 * 4 * limit.fewest_when_steep;
    *l = (Ladder){.rung = {*own}, .count = 1, .is_steep = true};
    if (!is_fine || !descend(scope, own, 4, l))
        return false;
    if (!has_jumps)
        return descend(scope, own, 4, l);
    drop_own(l);
    while (l->count < RUNGS)
        if (!descend(scope, own, 2, l))
            return false;
    return true;
}

static void descend_by_halves(Scope *scope, const Solution *own, Ladder *l) {
    *l = (Ladder){.rung = {*own}, .count = 1};
    while (l->count < RUNGS && descend(scope, own, 2, l))
        /* Samples of a rough coefficient are erratic, so such a solution shows no order. */
        if (l->count == RUNGS && l->rung[0].task == own->task && !is_averaged(own) &&
            is_averaged(&l->rung[1]))
            drop_own(l);
}

static void complete(Scope *scope, const Solution *own, Ladder *l) {
    /* With no value to judge, linear elements show well enough whether u is resolved. */
    if (l->count < RUNGS && !own->count && own->request->estimate != ESTIMATE_ON)
        lower_degree(scope, own, l);
    if (l->count < RUNGS && !l->ends_in_lower)
        climb_ladder(scope, own, room_for_finer(own), l);
    if (l->count < RUNGS && !l->ends_in_lower && !lower_degree(scope, own, l) &&
        !climb_ladder(scope, own, room_for_finer(own), l) && l->count == 1 && !l->has_failed &&
        !trade_cells(scope, own, l))
        mesh_again(scope, own, l);
    find_ratio(own, l);
    if (own->request->is_in_time && l->count > 1)
        lengthen_steps(scope, own, l);
}

void build_ladder(Scope *scope, const Solution *own, Ladder *l) {
    if (!descend_steeply(scope, own, l))
        descend_by_halves(scope, own, l);
    complete(scope, own, l);
}

bool improve_ladder(Scope *scope, const Solution *own, bool lacks_bar, Ladder *l) {
    if (l->is_steep) {
        descend_by_halves(scope, own, l);
        complete(scope, own, l);
        return l->count > 1;
    }
    if (l->is_improved)
        return false;
    l->is_improved = true;
    return climb_ladder(scope, own, room_for_finer(own) * (lacks_bar ? limit.for_lack_of_bar : 1),
                        l);
}
