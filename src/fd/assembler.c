#include "fd/assembler.h"

#include "base/machine.h"
#include "fd/assembly_plan.h"
#include "fd/edges.h"
#include "kernels/kernels.h"
#include "problem/inspect/inspect.h"

#include <string.h>

typedef enum { FAULT_NONE, FAULT_COEFFICIENT, FAULT_SOURCE, FAULT_ELLIPTIC, FAULT_EDGE } Fault;

typedef struct {
    Sampler sampler;
    Evaluator *evaluator[CODE_COUNT]; /* by the code of the segments */
    SharedEdges *edges;               /* for the inner segment of inner rows; or NULL */
    AssembledRow row;
    bool last_was_inner;
    double peclet;
    Fault fault;
    int fault_node[3];
} RowWorker;

struct Assembler {
    AssemblyPlan plan;
    RowWorker *workers;
    int worker_count;
};

static bool create_worker(Scope *scope, const Assembler *a, RowWorker *worker) {
    const Space *space = a->plan.space;
    const int length = space->box.high[0] - space->box.low[0];
    for (int code = 0; code < CODE_COUNT; code++) {
        if (box_has_segments(space, code))
            worker->evaluator[code] =
                segment_evaluator(scope, space->problem->pool, a->plan.outputs[code], OUT_COUNT,
                                  box_segment(space, 0, code_offset(code, 0)));
        if (shape_has(a->plan.shape, code))
            worker->row.weight[code] = NEW(scope, double, length);
    }
    worker->row.rhs = NEW(scope, double, length);
    if (a->plan.row_sum != NO_EXPR)
        worker->edges = edges_create(scope, space,
                                     (RowFormulas){a->plan.outputs[CENTRE], a->plan.row_sum,
                                                   a->plan.outputs[CENTRE][OUT_RHS]},
                                     box_segment(space, 0, 0));
    return !failed(scope) && sampler_create(scope, space, a->plan.neighbours, &worker->sampler);
}

Assembler *assembler_create(Scope *scope, const Model *model, const Space *space, unsigned wants) {
    const int workers = layout_rows(&space->layout) > 1 ? thread_count() : 1;
    Assembler *a = NEW(scope, Assembler, 1);
    if (!a)
        return NULL;
    *a = (Assembler){.workers = NEW(scope, RowWorker, workers), .worker_count = workers};
    derive_plan(scope, model, space, wants, &a->plan);
    for (int w = 0; w < workers && !failed(scope); w++)
        create_worker(scope, a, &a->workers[w]);
    return failed(scope) ? NULL : a;
}

Shape assembler_shape(const Assembler *a) {
    return a->plan.shape;
}

void assembler_reset(Assembler *a) {
    for (int w = 0; w < a->worker_count; w++) {
        a->workers[w].fault = FAULT_NONE;
        a->workers[w].peclet = 0;
        a->workers[w].last_was_inner = false;
        if (a->workers[w].edges)
            edges_forget(a->workers[w].edges);
    }
}

/* One segment of the row that a worker is at. */
typedef struct {
    const Assembler *assembler;
    RowWorker *worker;
    Segment segment;
    int j, k;
    const double *output[OUT_COUNT]; /* NULL for a weight outside the shape */
} Stretch;

static double raw(const Stretch *s, int output, int i) {
    return s->output[output] ? s->output[output][i - s->segment.begin] : 0;
}

static bool fault(const Stretch *s, Fault kind, int i) {
    s->worker->fault = kind;
    memcpy(s->worker->fault_node, (int[]){i, s->j, s->k}, sizeof s->worker->fault_node);
    return false;
}

static bool is_free(const Stretch *s, int i) {
    return space_is_free(s->assembler->plan.space, (int[]){i, s->j, s->k});
}

/* Quick tests on whole arrays; they may raise a false alarm. */
static bool looks_sound(const Stretch *s) {
    const int n = s->segment.end - s->segment.begin;
    for (int o = s->worker->row.repeats ? OUT_RHS : 0; o <= OUT_RHS; o++) {
        const double *values = s->output[o];
        if (values && !isfinite(kernels()->dot(values, values, n)))
            return false;
    }
    const double *elliptic = s->output[OUT_ELLIPTIC];
    return s->worker->row.repeats || kernels()->dot(elliptic, elliptic, n) == n;
}

static bool check_points(const Stretch *s) {
    for (int i = s->segment.begin; i < s->segment.end; i++) {
        if (!is_free(s, i))
            continue;
        if (raw(s, OUT_ELLIPTIC, i) == 0)
            return fault(s, FAULT_ELLIPTIC, i);
        for (int o = 0; o <= OUT_RHS; o++)
            if (!isfinite(raw(s, o, i)))
                return fault(s, o == OUT_RHS ? FAULT_SOURCE : FAULT_COEFFICIENT, i);
    }
    return true;
}

static void note_peclet(const Stretch *s) {
    const double *peclet = s->output[OUT_PECLET];
    double largest = s->worker->peclet;
    for (int i = s->segment.begin; i < s->segment.end; i++)
        if (peclet[i - s->segment.begin] > largest && is_free(s, i))
            largest = peclet[i - s->segment.begin];
    s->worker->peclet = largest;
}

/* A point of the layout that is no unknown gets the equation u = 0, with no couplings. It keeps a
 * sound diagonal, so that its row is of the size of those around it. */
static void isolate_point(const Stretch *s, int i) {
    const AssembledRow *row = &s->worker->row;
    const int at = i - s->assembler->plan.space->box.low[0];
    const double centre = raw(s, CENTRE, i);
    for (int code = 0; code < CODE_COUNT; code++)
        if (row->weight[code])
            row->weight[code][at] = 0;
    if (row->weight[CENTRE])
        row->weight[CENTRE][at] = centre > 0 && isfinite(centre) ? centre : 1;
    row->rhs[at] = 0;
}

/* Moves the couplings of an unknown to known values over to the right-hand side. A node outside the
 * region has the value u + (g - u) / fraction, so part of its weight goes to the diagonal. Only
 * the neighbours in `suspects` are looked at. */
static bool move_known_values(const Stretch *s, int i, Shape suspects) {
    const Space *space = s->assembler->plan.space;
    const AssembledRow *row = &s->worker->row;
    const int node[] = {i, s->j, s->k}, at = i - space->box.low[0];
    double centre = raw(s, CENTRE, i), moved = 0;
    suspects &= s->assembler->plan.shape & ~(1U << CENTRE);
    for (; suspects; suspects &= suspects - 1) {
        const int code = __builtin_ctz(suspects);
        int other[3];
        double value;
        if (!space_neighbour(space, node, code, other))
            continue;
        const NodeKind kind = space_node(space, other, &value);
        double weight = raw(s, code, i);
        if (kind == NODE_FREE || weight == 0)
            continue;
        if (kind == NODE_OUTSIDE) {
            const Cut cut = cutter_find(&s->worker->sampler.cutter, node, code);
            if (!isfinite(cut.value))
                return fault(s, FAULT_EDGE, i);
            value = cut.value;
            centre += weight - weight / cut.fraction;
            weight /= cut.fraction;
        }
        moved += weight * value;
        row->weight[code][at] = 0;
    }
    if (row->weight[CENTRE])
        row->weight[CENTRE][at] = centre;
    /* The residual at a state holds the known values already. */
    if (!is_at_state(space->problem, s->assembler->plan.wants))
        row->rhs[at] -= moved;
    return true;
}

static bool near_side(const Axis *axis, int i) {
    return axis->cells && !axis->periodic && (i <= 1 || i >= axis->cells - 1);
}

static void copy_outputs(const Stretch *s) {
    const AssembledRow *row = &s->worker->row;
    const int at = s->segment.begin - s->assembler->plan.space->box.low[0];
    const size_t bytes = (size_t)(s->segment.end - s->segment.begin) * sizeof(double);
    memcpy(row->rhs + at, s->output[OUT_RHS], bytes);
    for (int code = 0; code < CODE_COUNT && !row->repeats; code++)
        if (row->weight[code])
            memcpy(row->weight[code] + at, s->output[code], bytes);
}

static bool finish_segment(const Stretch *s, bool inner_row) {
    const int first = s->segment.begin, last = s->segment.end - 1;
    copy_outputs(s);
    /* Away from the sides and without gaps, only the two ends can touch a known value. */
    if (inner_row && !s->assembler->plan.space->has_gaps && last > first)
        return move_known_values(s, first, SHAPE_WEST) && move_known_values(s, last, SHAPE_EAST);
    const bool ends_only = inner_row && !s->assembler->plan.space->inside;
    for (int i = first; i <= last; i += ends_only ? max_int(last - first, 1) : 1) {
        if (!is_free(s, i))
            isolate_point(s, i);
        else if (!move_known_values(s, i, ~0U))
            return false;
    }
    return true;
}

/* Evaluates all the formulas of a kind of node, and checks them. */
static bool evaluate_segment(Stretch *s, int kind, const double *state) {
    const Assembler *a = s->assembler;
    Evaluator *evaluator = s->worker->evaluator[kind];
    sampler_run(&s->worker->sampler, evaluator, s->segment, s->j, s->k, state);
    for (int o = 0; o < OUT_COUNT; o++)
        s->output[o] =
            o >= CODE_COUNT || shape_has(a->plan.shape, o) ? evaluator_output(evaluator, o) : NULL;
    if (!looks_sound(s) && !check_points(s))
        return false;
    if (a->plan.outputs[kind][OUT_PECLET] != ZERO && !s->worker->row.repeats)
        note_peclet(s);
    return true;
}

const AssembledRow *assembler_row(Assembler *a, int j, int k, const double *state) {
    const Axis *axis = a->plan.space->grid.axis;
    RowWorker *worker = &a->workers[thread_index() % a->worker_count];
    const bool inner = !near_side(&axis[1], j) && !near_side(&axis[2], k);
    worker->row.repeats =
        inner && worker->last_was_inner && a->plan.inner_rows_alike && !(a->plan.wants & WANT_MASS);
    worker->last_was_inner = inner;
    if (worker->row.repeats && !(a->plan.wants & (WANT_RHS | WANT_RESIDUAL)))
        return &worker->row;
    for (int which = -1; which <= 1; which++) {
        const int kind = offset_code(which, segment_of(&axis[1], j), segment_of(&axis[2], k));
        if (!worker->evaluator[kind])
            continue;
        Stretch s = {.assembler = a,
                     .worker = worker,
                     .segment = box_segment(a->plan.space, 0, which),
                     .j = j,
                     .k = k};
        const bool is_shared =
            worker->edges && inner && kind == CENTRE &&
            edges_evaluate(worker->edges, &worker->sampler, j, k, s.output, &s.output[OUT_RHS]);
        if ((!is_shared && !evaluate_segment(&s, kind, state)) || !finish_segment(&s, inner))
            return NULL;
    }
    return &worker->row;
}

static const RowWorker *first_at_fault(const Assembler *a) {
    for (const RowWorker *worker = a->workers; worker < a->workers + a->worker_count; worker++)
        if (worker->fault)
            return worker;
    return NULL;
}

const char *assembler_fault(Scope *scope, const Assembler *a) {
    static const char *const causes[] = {
        [FAULT_COEFFICIENT] = "a coefficient is not a finite number",
        [FAULT_SOURCE] = "the source is not a finite number",
        [FAULT_ELLIPTIC] = "the diffusion changes sign",
        [FAULT_EDGE] = "the value on the edge of the region is not a finite number"};
    const Space *space = a->plan.space;
    const RowWorker *worker = first_at_fault(a);
    if (!worker)
        return NULL;
    double point[3];
    bool on_side = false;
    space_point(space, worker->fault_node, point);
    if (worker->fault == FAULT_ELLIPTIC && !(a->plan.wants & WANT_SIGN))
        return text_format(scope, "the equation is not elliptic: %s",
                           explain_not_elliptic(scope, space->problem, point));
    for (int axis = 0; axis < 3; axis++)
        on_side |= !space->grid.axis[axis].periodic &&
                   segment_of(&space->grid.axis[axis], worker->fault_node[axis]);
    const bool is_residual = worker->fault == FAULT_SOURCE && space->problem->nonlinear;
    return text_format(scope, "%s at %s%s",
                       is_residual ? "a term is not a finite number" : causes[worker->fault],
                       problem_point(scope, space->problem, point),
                       on_side ? ", in the equation or in the condition of that side" : "");
}

bool assembler_refuse(Scope *scope, const Assembler *a) {
    const char *fault = assembler_fault(scope, a);
    return fault && refuse_at(scope, a->plan.space->problem->source, NULL, "%s", fault);
}

double assembler_peclet(const Assembler *a) {
    double largest = 0;
    for (int w = 0; w < a->worker_count; w++)
        largest = fmax(largest, a->workers[w].peclet);
    return largest;
}
