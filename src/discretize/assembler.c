#include "discretize/assembler.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "expr/calculus.h"
#include "kernels/kernels.h"

#include <string.h>

/* The outputs of a formula; the weights come first, by code. */
enum { OUT_RHS = CODE_COUNT, OUT_PECLET, OUT_ELLIPTIC, OUT_COUNT };

typedef enum { FAULT_NONE, FAULT_COEFFICIENT, FAULT_SOURCE, FAULT_ELLIPTIC, FAULT_EDGE } Fault;

typedef struct {
    Sampler sampler;
    Evaluator *evaluator[CODE_COUNT]; /* by the code of the segments */
    AssembledRow row;
    bool last_was_inner;
    double peclet;
    Fault fault;
    int fault_node[3];
} Worker;

struct Assembler {
    const Space *space;
    unsigned wants;
    Shape shape;
    bool inner_rows_alike;
    Expr outputs[CODE_COUNT][OUT_COUNT];
    Worker *workers;
    int worker_count;
};

static Segment box_segment(const Space *space, int axis, int which) {
    return axis_segment(&space->grid.axis[axis], which, space->box.low[axis],
                        space->box.high[axis]);
}

static bool box_has_segments(const Space *space, int code) {
    for (int a = 0; a < 3; a++) {
        const Segment segment = box_segment(space, a, code_offset(code, a));
        if (segment.begin >= segment.end)
            return false;
    }
    return true;
}

static void derive_outputs(const Site *site, unsigned wants, Expr *out) {
    const Problem *problem = site->problem;
    Pool *pool = site->pool;
    Expr equation = site->model->discretization->equation(site);
    if (wants & WANT_MASS)
        equation = expr_partial(pool, equation, VAR_S);
    for (int code = 0; code < CODE_COUNT && wants & (WANT_MATRIX | WANT_MASS); code++)
        out[code] = expr_partial(pool, equation, VAR_NEIGHBOUR + code);
    if (wants & WANT_RHS && !problem->homogeneous)
        out[OUT_RHS] = expr_neg(
            pool, problem->nonlinear ? equation : expr_without(pool, equation, VARS_UNKNOWN));
    const NodeChecks checks =
        wants == (WANT_MATRIX | WANT_RHS) ? fd_checks(site) : (NodeChecks){ZERO, ONE};
    out[OUT_PECLET] = checks.peclet;
    out[OUT_ELLIPTIC] = checks.elliptic;
}

static bool create_worker(Scope *scope, const Assembler *a, Shape neighbours, Worker *worker) {
    const Space *space = a->space;
    const int length = space->box.high[0] - space->box.low[0];
    for (int code = 0; code < CODE_COUNT; code++) {
        if (box_has_segments(space, code))
            worker->evaluator[code] =
                segment_evaluator(scope, space->problem->pool, a->outputs[code], OUT_COUNT,
                                  box_segment(space, 0, code_offset(code, 0)));
        if (shape_has(a->shape, code))
            worker->row.weight[code] = NEW(scope, double, length);
    }
    worker->row.rhs = NEW(scope, double, length);
    return !failed(scope) && sampler_create(scope, space, neighbours, &worker->sampler);
}

/* Is the matrix the same in all inner rows? These lie clear of an odd last cell. */
static bool rows_are_alike(const Model *model, const Space *space, unsigned wants) {
    const VarSet across_rows = VAR_RANGE(VAR_Y, 2) | VAR_RANGE(VAR_EDGE + 4, 8) | VARS_UNKNOWN;
    Grid grid = space->grid;
    for (int a = 0; a < 3; a++)
        grid.axis[a].uniform |= grid.axis[a].odd_end && !grid.axis[a].periodic;
    for (int kind = CENTRE - 1; kind <= CENTRE + 1; kind++) {
        const Site site = site_of_segments(model, &grid, kind);
        Expr outputs[OUT_COUNT] = {0};
        const Segment segment = box_segment(space, 0, kind - CENTRE);
        if (segment.begin < segment.end)
            derive_outputs(&site, wants, outputs);
        for (int o = 0; o < OUT_COUNT; o++)
            if (o != OUT_RHS && expr_uses(site.pool, outputs[o], across_rows))
                return false;
    }
    return true;
}

Assembler *assembler_create(Scope *scope, const Model *model, const Space *space, unsigned wants) {
    const Pool *pool = model->problem->pool;
    const int workers = layout_rows(&space->layout) > 1 ? thread_count() : 1;
    Assembler *a = NEW(scope, Assembler, 1);
    if (!a)
        return NULL;
    *a = (Assembler){space,
                     wants,
                     wants == WANT_RHS ? 0 : 1U << CENTRE,
                     !space->has_gaps && rows_are_alike(model, space, wants),
                     .workers = NEW(scope, Worker, workers),
                     .worker_count = workers};
    Shape neighbours = 0;
    for (int kind = 0; kind < CODE_COUNT && !failed(scope); kind++) {
        if (!box_has_segments(space, kind))
            continue;
        const Site site = site_of_segments(model, &space->grid, kind);
        derive_outputs(&site, wants, a->outputs[kind]);
        for (int o = 0; o < OUT_COUNT; o++) {
            const Expr e = a->outputs[kind][o];
            neighbours |= neighbours_of(pool, e);
            a->shape |= o < CODE_COUNT && e != ZERO ? 1U << o : 0;
        }
    }
    for (int w = 0; w < workers && !failed(scope); w++)
        create_worker(scope, a, neighbours, &a->workers[w]);
    return failed(scope) ? NULL : a;
}

Shape assembler_shape(const Assembler *a) {
    return a->shape;
}

void assembler_reset(Assembler *a) {
    for (int w = 0; w < a->worker_count; w++) {
        a->workers[w].fault = FAULT_NONE;
        a->workers[w].peclet = 0;
        a->workers[w].last_was_inner = false;
    }
}

/* One segment of the row that a worker is at. */
typedef struct {
    const Assembler *assembler;
    Worker *worker;
    const Evaluator *evaluator;
    Segment segment;
    int j, k;
} Run;

static double raw(const Run *run, int output, int i) {
    return evaluator_output(run->evaluator, output)[i - run->segment.begin];
}

static bool fault(const Run *run, Fault kind, int i) {
    run->worker->fault = kind;
    memcpy(run->worker->fault_node, (int[]){i, run->j, run->k}, sizeof run->worker->fault_node);
    return false;
}

static bool is_free(const Run *run, int i) {
    double value;
    const Space *space = run->assembler->space;
    return !space->has_gaps || space_node(space, (int[]){i, run->j, run->k}, &value) == NODE_FREE;
}

/* Quick tests on whole arrays; they may raise a false alarm. */
static bool looks_sound(const Run *run) {
    const int n = run->segment.end - run->segment.begin;
    for (int o = run->worker->row.repeats ? OUT_RHS : 0; o <= OUT_RHS; o++) {
        const double *values = evaluator_output(run->evaluator, o);
        if ((o == OUT_RHS || shape_has(run->assembler->shape, o)) &&
            !isfinite(kernels()->dot(values, values, n)))
            return false;
    }
    const double *elliptic = evaluator_output(run->evaluator, OUT_ELLIPTIC);
    return run->worker->row.repeats || kernels()->dot(elliptic, elliptic, n) == n;
}

static bool check_points(const Run *run) {
    for (int i = run->segment.begin; i < run->segment.end; i++) {
        if (!is_free(run, i))
            continue;
        if (raw(run, OUT_ELLIPTIC, i) == 0)
            return fault(run, FAULT_ELLIPTIC, i);
        for (int o = 0; o <= OUT_RHS; o++)
            if (!isfinite(raw(run, o, i)))
                return fault(run, o == OUT_RHS ? FAULT_SOURCE : FAULT_COEFFICIENT, i);
    }
    return true;
}

static void note_peclet(const Run *run) {
    const double *peclet = evaluator_output(run->evaluator, OUT_PECLET);
    double largest = run->worker->peclet;
    for (int i = run->segment.begin; i < run->segment.end; i++)
        if (*peclet++ > largest && is_free(run, i))
            largest = peclet[-1];
    run->worker->peclet = largest;
}

/* Takes the couplings to known values out of the row of node i. A node that is no unknown gets a
 * row of its own. */
static bool settle_point(const Run *run, int i) {
    const Space *space = run->assembler->space;
    const AssembledRow *row = &run->worker->row;
    const int node[] = {i, run->j, run->k}, at = i - space->box.low[0];
    const bool unknown = is_free(run, i);
    double centre = raw(run, CENTRE, i), moved = 0;
    for (int code = 0; code < CODE_COUNT; code++) {
        int other[3];
        double value = 0;
        if (!row->weight[code] || code == CENTRE || !space_neighbour(space, node, code, other))
            continue;
        const NodeKind kind = space_node(space, other, &value);
        double weight = unknown ? raw(run, code, i) : 0;
        if (kind == NODE_FREE && unknown)
            continue;
        if (kind == NODE_OUTSIDE && weight != 0) {
            const Cut cut = cutter_find(&run->worker->sampler.cutter, node, code);
            if (!isfinite(value = cut.value))
                return fault(run, FAULT_EDGE, i);
            centre += weight - weight / cut.fraction;
            weight /= cut.fraction;
        }
        moved += weight != 0 ? weight * value : 0;
        row->weight[code][at] = 0;
    }
    if (row->weight[CENTRE])
        row->weight[CENTRE][at] = unknown || (centre > 0 && isfinite(centre)) ? centre : 1;
    row->rhs[at] = !unknown ? 0 : space->problem->nonlinear ? row->rhs[at] : row->rhs[at] - moved;
    return true;
}

static bool near_side(const Axis *axis, int i) {
    return axis->cells && !axis->periodic && (i <= 1 || i >= axis->cells - 1);
}

static bool finish_segment(const Run *run, bool inner_row, bool has_wind) {
    const Space *space = run->assembler->space;
    const AssembledRow *row = &run->worker->row;
    const Segment s = run->segment;
    const size_t bytes = (size_t)(s.end - s.begin) * sizeof(double);
    if (!looks_sound(run) && !check_points(run))
        return false;
    if (has_wind && !row->repeats)
        note_peclet(run);
    memcpy(row->rhs + s.begin - space->box.low[0], evaluator_output(run->evaluator, OUT_RHS),
           bytes);
    for (int code = 0; code < CODE_COUNT && !row->repeats; code++)
        if (row->weight[code])
            memcpy(row->weight[code] + s.begin - space->box.low[0],
                   evaluator_output(run->evaluator, code), bytes);
    const int step = inner_row && !space->inside ? max_int(s.end - 1 - s.begin, 1) : 1;
    for (int i = s.begin; i < s.end; i += step)
        if (!settle_point(run, i))
            return false;
    return true;
}

const AssembledRow *assembler_row(Assembler *a, int j, int k, const double *state) {
    const Axis *axis = a->space->grid.axis;
    Worker *worker = &a->workers[thread_index() % a->worker_count];
    const bool inner = !near_side(&axis[1], j) && !near_side(&axis[2], k);
    worker->row.repeats = inner && worker->last_was_inner && a->inner_rows_alike;
    worker->last_was_inner = inner;
    if (worker->row.repeats && !(a->wants & WANT_RHS))
        return &worker->row;
    for (int which = -1; which <= 1; which++) {
        const int kind = offset_code(which, segment_of(&axis[1], j), segment_of(&axis[2], k));
        const Run run = {a, worker, worker->evaluator[kind], box_segment(a->space, 0, which), j, k};
        if (!run.evaluator)
            continue;
        sampler_run(&worker->sampler, worker->evaluator[kind], run.segment, j, k, state);
        if (!finish_segment(&run, inner, a->outputs[kind][OUT_PECLET] != ZERO))
            return NULL;
    }
    return &worker->row;
}

bool assembler_refuse(Scope *scope, const Assembler *a) {
    static const char *const causes[] = {
        [FAULT_COEFFICIENT] = "a coefficient is not a finite number",
        [FAULT_SOURCE] = "the source is not a finite number",
        [FAULT_ELLIPTIC] = "the equation is not elliptic: its diffusion vanishes or changes sign",
        [FAULT_EDGE] = "the value on the edge of the region is not a finite number"};
    const Space *space = a->space;
    for (const Worker *worker = a->workers; worker < a->workers + a->worker_count; worker++) {
        if (!worker->fault)
            continue;
        double point[3];
        bool on_side = false;
        space_point(space, worker->fault_node, point);
        for (int axis = 0; axis < 3; axis++)
            on_side |= !space->grid.axis[axis].periodic &&
                       segment_of(&space->grid.axis[axis], worker->fault_node[axis]);
        return refuse_at(scope, space->problem->source, NULL, "%s at %s%s%s", causes[worker->fault],
                         point_text(scope, space->grid.dim, point),
                         on_side ? ", in the equation or in the condition of that side" : "",
                         space->problem->nonlinear ? ", for the first guess; try another --initial"
                                                   : "");
    }
    return false;
}

double assembler_peclet(const Assembler *a) {
    double largest = 0;
    for (int w = 0; w < a->worker_count; w++)
        largest = fmax(largest, a->workers[w].peclet);
    return largest;
}
