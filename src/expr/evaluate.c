#include "expr/evaluate.h"

#include "base/numeric.h"
#include "expr/expr.h"
#include "expr/vector_math.h"

#include <string.h>

/* Intermediate values are made a chunk at a time, so that they stay in the cache. */
enum { CHUNK = 256 };
/* Fewer calls in a row do not repay loading the vector functions. */
enum { MANY_CALLS = 80 };

/* How often a node is computed. */
typedef enum { ONCE, PER_ROW, PER_POINT } Rate;

typedef struct {
    Node node; /* its arguments are indices of steps */
    Rate rate;
    bool whole_row; /* holds a whole row, not one chunk */
    bool is_spread; /* one value for the row, which is wanted at each point */
    VectorFunction *vector_function;
    double *values;
    const double *read; /* the values, or the caller's array */
} Step;

struct Evaluator {
    const Pool *pool;
    Step *steps;
    int *outputs, *point_steps, *row_steps;
    int step_count, point_step_count, row_step_count, length, chunk;
    bool has_run; /* with the present parameters */
    unsigned parameter_changes;
};

static Rate rate_of(VarSet uses, Variation variation) {
    uses &= ~VAR_BIT(VAR_T);
    if (!(uses & ~variation.same_along_row))
        return PER_ROW;
    return uses & ~variation.same_in_all_rows ? PER_POINT : ONCE;
}

static bool list_steps(Scope *scope, Scope *work, Evaluator *ev, const Expr *outputs, int count,
                       Variation variation) {
    const Pool *pool = ev->pool;
    const bool *marked = expr_reachable(work, pool, outputs, count, 0);
    int *step_of = NEW(work, int, pool->count);
    if (failed(scope))
        return false;
    for (size_t e = 0; e < pool->count; e++)
        step_of[e] = marked[e] ? ev->step_count++ : -1;
    ev->steps = NEW(scope, Step, ev->step_count);
    ev->point_steps = NEW(scope, int, ev->step_count);
    ev->row_steps = NEW(scope, int, ev->step_count);
    ev->outputs = NEW(scope, int, count);
    if (failed(scope))
        return false;
    for (size_t e = 0; e < pool->count; e++) {
        if (!marked[e])
            continue;
        Step *step = &ev->steps[step_of[e]];
        *step = (Step){pool->nodes[e], .rate = rate_of(pool->nodes[e].uses, variation)};
        for (int i = 0; i < 3; i++) {
            const Expr arg = step->node.arg[i];
            /* Kernels read all three arguments, so one that is missing repeats the first. */
            Step *input = i ? &ev->steps[step->node.arg[0]] : step;
            if (arg != NO_EXPR)
                input = &ev->steps[step_of[arg]];
            step->node.arg[i] = (int)(input - ev->steps);
            input->whole_row |= input->rate == ONCE && step->rate == PER_POINT;
            input->is_spread |= step->rate != PER_ROW;
        }
    }
    for (int k = 0; k < count; k++) {
        ev->outputs[k] = step_of[outputs[k]];
        ev->steps[ev->outputs[k]].whole_row = ev->steps[ev->outputs[k]].is_spread = true;
    }
    return true;
}

static size_t room_for(const Evaluator *ev, const Step *step) {
    const size_t count = (size_t)(step->whole_row ? ev->length : ev->chunk);
    return count < 8 ? count : (count + 7) / 8 * 8;
}

static bool calls_library(const Step *step) {
    return step->node.op == OP_CALL && !functions[step->node.index].kernel;
}

static void find_vector_functions(Evaluator *ev) {
    double calls = 0;
    for (int k = 0; k < ev->point_step_count; k++)
        calls += calls_library(&ev->steps[ev->point_steps[k]]) ? ev->length : 0;
    for (Step *step = ev->steps; step < ev->steps + ev->step_count; step++)
        if (step->rate != PER_ROW && calls_library(step) && calls >= MANY_CALLS && ev->length > 1)
            step->vector_function = find_vector_function(&functions[step->node.index]);
}

Evaluator *evaluator_create(Scope *scope, const Pool *pool, const Expr *outputs, int count,
                            Variation variation, int length) {
    Evaluator *ev = NEW(scope, Evaluator, 1);
    if (failed(scope))
        return NULL;
    *ev = (Evaluator){.pool = pool, .length = length};
    WORK_SCOPE(work, scope);
    const bool listed = list_steps(scope, &work, ev, outputs, count, variation);
    scope_free(&work);
    if (!listed)
        return NULL;
    ev->chunk = min_int(length, ev->step_count > 10000 ? 8 : CHUNK);
    size_t total = 0;
    for (int s = 0; s < ev->step_count; s++)
        total += room_for(ev, &ev->steps[s]);
    double *memory = NEW(scope, double, total);
    if (!memory)
        return NULL;
    for (int s = 0; s < ev->step_count; s++) {
        Step *step = &ev->steps[s];
        step->read = step->values = memory;
        memory += room_for(ev, step);
        if (step->rate == PER_POINT)
            ev->point_steps[ev->point_step_count++] = s;
        if (step->rate == PER_ROW && step->node.uses)
            ev->row_steps[ev->row_step_count++] = s;
    }
    find_vector_functions(ev);
    return ev;
}

static void run_row_step(const Evaluator *ev, Step *step, const double *const *inputs) {
    const Expr *arg = step->node.arg;
    double value = step->node.value;
    if (step->node.op == OP_VARIABLE)
        value = *inputs[step->node.index];
    else if (step->node.op == OP_PARAMETER)
        value = ev->pool->parameter[step->node.index];
    else if (step->node.op != OP_NUMBER)
        apply_operation(ev->pool, &step->node, &value, ev->steps[arg[0]].values,
                        ev->steps[arg[1]].values, ev->steps[arg[2]].values, 1);
    if (ev->has_run && value == step->values[0] && signbit(value) == signbit(step->values[0]))
        return;
    double *values = step->values;
    const int count = step->whole_row ? ev->length : ev->chunk;
    if (step->is_spread && count > 8)
        kernels()->pointwise(POINT_FILL, values, &value, &value, &value, count);
    else
        for (int i = 0; i < (step->is_spread ? count : 1); i++)
            values[i] = value;
}

static const double *chunk_of(const Step *step, int start) {
    return step->read + (step->whole_row ? start : 0);
}

static void run_chunk_step(const Evaluator *ev, Step *step, const double *const *inputs,
                           int start) {
    const int n = min_int(ev->chunk, ev->length - start);
    double *out = step->values + (step->whole_row ? start : 0);
    const Step *a = &ev->steps[step->node.arg[0]], *b = &ev->steps[step->node.arg[1]],
               *c = &ev->steps[step->node.arg[2]];
    if (step->vector_function)
        kernels()->call(step->vector_function, out, chunk_of(a, start),
                        functions[step->node.index].arguments == 2 ? chunk_of(b, start) : NULL, n);
    else if (step->node.op != OP_VARIABLE)
        apply_operation(ev->pool, &step->node, out, chunk_of(a, start), chunk_of(b, start),
                        chunk_of(c, start), n);
    else if (step->whole_row)
        memcpy(out, inputs[step->node.index] + start, (size_t)n * sizeof *out);
    else
        step->read = inputs[step->node.index] + start;
}

void evaluator_run(Evaluator *ev, const double *const *inputs) {
    ev->has_run &= ev->parameter_changes == ev->pool->parameter_changes;
    ev->parameter_changes = ev->pool->parameter_changes;
    for (int s = 0; !ev->has_run && s < ev->step_count; s++)
        if (ev->steps[s].rate == PER_ROW && !ev->steps[s].node.uses)
            run_row_step(ev, &ev->steps[s], inputs);
    for (int k = 0; k < ev->row_step_count; k++)
        run_row_step(ev, &ev->steps[ev->row_steps[k]], inputs);
    for (int start = 0; start < ev->length; start += ev->chunk) {
        for (int s = 0; !ev->has_run && s < ev->step_count; s++)
            if (ev->steps[s].rate == ONCE)
                run_chunk_step(ev, &ev->steps[s], inputs, start);
        for (int k = 0; k < ev->point_step_count; k++)
            run_chunk_step(ev, &ev->steps[ev->point_steps[k]], inputs, start);
    }
    ev->has_run = true;
}

const double *evaluator_output(const Evaluator *ev, int index) {
    return ev->steps[ev->outputs[index]].values;
}

Evaluator *point_evaluator(Scope *scope, const Pool *pool, const Expr *outputs, int count) {
    return evaluator_create(scope, pool, outputs, count, (Variation){0, ~(VarSet)0}, 1);
}

double evaluate_point(Evaluator *ev, const double *values) {
    const double *inputs[MAX_UNKNOWNS * VAR_COUNT];
    for (const Step *step = ev->steps; step < ev->steps + ev->step_count; step++)
        if (step->node.op == OP_VARIABLE)
            inputs[step->node.index] = &values[step->node.index];
    evaluator_run(ev, inputs);
    return *evaluator_output(ev, 0);
}

double constant_of(Scope *scope, const Pool *pool, Expr e) {
    Evaluator *evaluator = point_evaluator(scope, pool, &e, 1);
    return evaluator ? evaluate_point(evaluator, NULL) : MISSING;
}
