#include "run/freedom.h"

#include "fem/elements.h"
#include "problem/inspect/features.h"
#include "problem/inspect/inspect.h"
#include "problem/parse/create.h"

enum { FEWEST_CELLS = 4 };
static const struct {
    /* In 3D and in time, multigrid on a grid costs less down to this accuracy. */
    double least_on_grid;
    double first_unknowns; /* the most, for a degree above 2 */
} limit = {.least_on_grid = 1e-5, .first_unknowns = 80000};

/* A high degree gains nothing on a kink within a cell, and a grid averages such data. */
static bool is_rough(const Problem *problem) {
    return problem->pool->data_count || has_oblique_jump(problem);
}

static bool suits_elements(const Request *request, const Problem *problem) {
    for (int k = 0; k < problem->source_count; k++)
        if (problem->sources[k].axes + 1 != 1U << problem->dim)
            return false;

    return problem->region == NO_EXPR && !is_rough(problem) &&
           ((problem->dim < 3 && !request->is_in_time) || request->accuracy < limit.least_on_grid);
}

Problem *create_for_accuracy(Scope *scope, const Request *request) {
    ProblemText text = request->problem;
    /* The higher the degree, the larger its cells may be. */
    if (!text.size.text && !request->is_in_time)
        text.coarsenings = request->accuracy < limit.least_on_grid ? 2 : 1;
    Problem *typed = problem_create(scope, &text);
    if (!typed || typed->is_on_mesh || !suits_elements(request, typed))
        return typed;
    Trial trial;
    text.least_mesh_dim = 1;
    trial_begin(scope, &trial);
    Problem *on_mesh = problem_create(scope, &text);
    if (!trial_end(&trial, EXCUSE_INPUT) || !on_mesh)
        return typed;
    on_mesh->stands_for_grid = true;
    return on_mesh;
}

/* The degree that costs least rises with the digits, and the faster, the fewer the dimensions. */
static int degree_for(double accuracy, int dim) {
    static const double per_digit[] = {[1] = 0.8, [2] = 0.6, [3] = 0.45};
    static const int least[] = {[1] = 4, [2] = 3, [3] = 2};
    return (int)clamp(ceil(-log10(accuracy) * per_digit[dim]), least[dim],
                      min_int(highest_degree(dim), 2 * least[dim]));
}

void start_for_accuracy(const Request *request, Model *model) {
    const Problem *problem = model->problem;
    const bool is_box_for_grid = !problem->mesh && !suits_elements(request, problem);
    if (!problem->is_on_mesh || is_box_for_grid)
        return;
    int degree = problem->pool->data_count ? 2 : degree_for(request->accuracy, problem->dim);
    /* The error in the phase of a wave adds up along its way, and falls fast with the degree. So
     * does that in the growth of a mode along a wind. */
    const bool has_waves =
        request->wants_modes
            ? !problem_is_system(problem) && has_wind(problem)
            : !request->is_in_time &&
                  largest_wavenumber(problem, true) * (problem->high[0] - problem->low[0]) > 2 * PI;
    if (degree > 2 && has_waves)
        degree = min_int(degree + 2, highest_degree(problem->dim));
    const double most = request->max_unknowns > 0
                            ? fmin(request->max_unknowns, limit.first_unknowns)
                            : limit.first_unknowns;
    for (;; degree--) {
        model->discretization = elements_of_degree(degree);
        for (int a = 0; a < problem->dim && !problem->mesh; a++)
            model->resolution.cells[a] = max_int(min_int(problem->cells[a], FEWEST_CELLS),
                                                 problem->cells[a] / (4 * degree) * 2);
        if (degree == 2 || unknowns_when_halved(model) <= most)
            break;
    }
    model->has_free_degree = true;
}
