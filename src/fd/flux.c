#include "base/machine.h"
#include "base/team.h"
#include "expr/calculus.h"
#include "expr/expr.h"
#include "fd/formulas.h"
#include "fd/readings.h"
#include "fd/sampler.h"

/* The last four are the derivatives of the four before by u at the node. */
enum {
    OUT_OPEN = 0,
    OUT_THROUGH = 3,
    OUT_UNEXPLAINED = 6,
    OUT_TRANSFER,
    OUT_STIFFNESS = OUT_TRANSFER + 3,
    OUT_COUNT
};

enum { THREADED_NODES = 10000 }; /* fewer do not repay a second evaluator */

typedef struct {
    double side[SIDE_COUNT];
} SideSums;

/* Shares what the balance of a cell leaves among its Dirichlet sides. Without one, it goes to sides
 * with a large transfer coefficient h, whose h (u - g) has lost its digits. Where the source is not
 * defined on the side, the one-sided estimates stand. */
static void add_node(const Site *site, const Evaluator *formula, int i, SideSums *sum) {
    const double nearly_all = 0.99; /* of the node's stiffness must come from its conditions */
    double value[OUT_COUNT], weight[3] = {0};
    for (int o = 0; o < OUT_COUNT; o++)
        value[o] = evaluator_output(formula, o)[i];
    double rest = value[OUT_UNEXPLAINED];
    int closed = 0;
    for (int a = 0; a < 3; a++)
        closed += site->position[a] && value[OUT_OPEN + a] == 0;
    double total = 0;
    for (int a = 0; a < 3; a++) {
        const bool is_closed = value[OUT_OPEN + a] == 0;
        if (!site->position[a] || (closed && !is_closed))
            continue;
        rest -= is_closed ? value[OUT_THROUGH + a] : 0;
        weight[a] = closed ? 1 : fabs(value[OUT_TRANSFER + a]);
        total += weight[a];
    }
    if (!closed && total < nearly_all * fabs(value[OUT_STIFFNESS]))
        rest = 0;
    for (int a = 0; a < 3; a++) {
        const double share = rest * weight[a] / total;
        if (site->position[a])
            sum->side[2 * a + (site->position[a] > 0)] +=
                value[OUT_THROUGH + a] + (isfinite(share) ? share : 0);
    }
}

typedef struct {
    Sampler sampler;
    Evaluator *formula;
} FluxWorker;

static bool create_workers(Scope *work, const Site *site, const Space *space, int axis,
                           Segment segment, FluxWorker *workers, int count) {
    const NodeFlux f = fd_flux(site);
    Expr outputs[OUT_COUNT] = {f.open[0],
                               f.open[1],
                               f.open[2],
                               f.through[0],
                               f.through[1],
                               f.through[2],
                               expr_sub(site->pool, f.unexplained, site_sources(site))};
    Shape neighbours = 0;
    for (int o = 0; o <= OUT_UNEXPLAINED; o++)
        outputs[o] = site_with_metric(site, outputs[o]);
    for (int o = 0; o < 4; o++)
        outputs[OUT_TRANSFER + o] =
            expr_partial(site->pool, outputs[OUT_THROUGH + o], VAR_NEIGHBOUR + CENTRE);
    for (int o = 0; o < OUT_COUNT; o++) {
        if (site->problem->homogeneous && o >= OUT_THROUGH && o <= OUT_UNEXPLAINED)
            outputs[o] = expr_sub(site->pool, outputs[o],
                                  expr_without(site->pool, outputs[o], VARS_UNKNOWN));
        neighbours |= site->pool->nodes[outputs[o]].neighbours;
    }
    for (int w = 0; w < count && sampler_create(work, space, neighbours, &workers[w].sampler); w++)
        workers[w].formula = (axis ? column_evaluator : segment_evaluator)(
            work, site->pool, outputs, OUT_COUNT, segment);
    return !failed(work);
}

/* Adds the nodes of one kind: a corner, an edge or a face of the box. */
static void add_kind(Scope *work, const Site *site, const Space *space, const Segment s[3],
                     const double *u, SideSums *total) {
    /* They are taken in lines along x, or along y on the sides across x. */
    const int axis = site->position[0] != 0, length = s[axis].end - s[axis].begin;
    const int per_plane = s[!axis].end - s[!axis].begin, rows = per_plane * (s[2].end - s[2].begin);
    const int threads = rows > 1 && (double)rows * length > THREADED_NODES ? thread_count() : 1;
    FluxWorker *workers = NEW(work, FluxWorker, threads);
    SideSums *sums = NEW(work, SideSums, rows);
    if (!workers || !sums || !create_workers(work, site, space, axis, s[axis], workers, threads))
        return;
#pragma omp parallel for schedule(static) if (threads > 1)
    for (int r = 0; r < rows; r++) {
        FluxWorker *worker = &workers[thread_index()];
        const int across = s[!axis].begin + r % per_plane, k = s[2].begin + r / per_plane;
        if (axis)
            sampler_run_column(&worker->sampler, worker->formula, across, s[1], k, u);
        else
            sampler_run(&worker->sampler, worker->formula, s[0], across, k, u);
        for (int i = 0; i < length; i++)
            add_node(site, worker->formula, i, &sums[r]);
    }
    for (int r = 0; r < rows; r++)
        for (int side = 0; side < SIDE_COUNT; side++)
            total->side[side] += sums[r].side[side];
}

bool side_fluxes(Scope *scope, const Model *model, const Space *space, const double *u,
                 double flux[SIDE_COUNT]) {
    const Grid *grid = &space->grid;
    const Model differences = model_with(model, &finite_differences, model->scheme);
    SideSums total = {0};
    for (int kind = 0; kind < CODE_COUNT && !space->inside; kind++) {
        const Site site = site_of_segments(&differences, grid, kind);
        Segment segments[3];
        bool wanted = site.position[0] || site.position[1] || site.position[2];
        for (int a = 0; a < 3; a++) {
            segments[a] = axis_segment(&grid->axis[a], code_offset(kind, a), space->owned.low[a],
                                       space->owned.high[a]);
            wanted &= segments[a].begin < segments[a].end;
        }
        WORK_SCOPE(work, scope);
        if (wanted)
            add_kind(&work, &site, space, segments, u, &total);
    }
    team_sum(scope, total.side, SIDE_COUNT);
    for (int side = 0; side < SIDE_COUNT; side++) {
        const bool known = side < 2 * grid->dim && !grid->axis[side / 2].periodic && !space->inside;
        flux[side] = known ? total.side[side] * grid_cell_volume(grid) : MISSING;
    }
    return !failed(scope);
}
