#include "run/checkpoint.h"

#include "base/machine.h"
#include "io/formats/record_file.h"

#include <string.h>

static const char title[] = "pdesolve checkpoint";
enum { VERSION = 1 };
/* Writing takes at most one part in so many of the time. */
enum { STEPPING_TO_WRITING = 20 };

struct Checkpoints {
    Scope *scope;
    const Request *request;
    March *march;
    Totals *totals; /* or NULL */
    Label *label;
    unsigned char *field;
    double due; /* on the clock */
};

/* Hashes, cut to what a double holds. The first two must be the same in the run that goes on. The
 * last is of the stepper and the equations: if it differs, the steps before are of no use. */
enum { OF_UNKNOWNS, OF_MEASURES, OF_STEPS, SIGNS };
enum { MOST_HEAD = 64 + 5 * MAX_GROUPS + 2 * MAX_RADICANDS + 3 * MAX_REDUCTIONS };

static const Discrete *discrete_of(const Checkpoints *c) {
    return c->march->stepping.stages->discrete;
}

static Label with_text(Label label, const char *text) {
    for (const char *at = text ? text : ""; *at; at++)
        label = *at == ' ' ? label : label_with(label, (unsigned char)*at);
    return label_with(label, 0);
}

static Label with_sources(Label label, const Source *sources, int count) {
    for (int k = 0; k < count; k++)
        label = with_text(label, sources[k].text);
    return label;
}

static Label sign_of_equations(const ProblemText *text) {
    const Source single[] = {text->boundary, text->exact, text->manufacture};
    Label label = with_sources(0, single, COUNT_OF(single));
    label = with_sources(label, text->equations, text->equation_count);
    label = with_sources(label, text->side, SIDE_COUNT);
    label = with_sources(label, text->on, text->on_count);
    for (int k = 0; k < text->let_count; k++)
        label = with_text(label, text->lets[k].source.text);
    return label;
}

static void find_signs(const Checkpoints *c, double sign[SIGNS]) {
    enum { SPARE_BITS = 12 };
    const Discrete *d = discrete_of(c);
    const Problem *problem = d->model.problem;
    const ProblemText *text = &c->request->problem;
    WORK_SCOPE(work, c->scope);
    Label label[SIGNS] = {label_with(d->unknowns, (uint64_t)problem->evolution.order)};
    for (int field = 0; field < problem->unknown_count; field++)
        label[OF_UNKNOWNS] = with_text(label[OF_UNKNOWNS], problem->unknown[field]);
    for (int a = 0; a < problem->dim && !problem->mesh; a++) {
        const double *node = box_nodes(&work, problem, &d->model.resolution, a);
        for (int i = 0; node && i <= d->model.resolution.cells[a]; i++) /* to some digits */
            label[OF_UNKNOWNS] = with_text(label[OF_UNKNOWNS], text_format(&work, "%.6g", node[i]));
    }
    const Source shape[] = {text->geometry, text->scale};
    label[OF_UNKNOWNS] = with_sources(label[OF_UNKNOWNS], shape, COUNT_OF(shape));
    if (c->totals)
        label[OF_MEASURES] =
            with_sources(with_text(0, text->until.text), text->measures, text->measure_count);
    label[OF_STEPS] = with_text(sign_of_equations(text), c->march->options.stepper->choice.name);
    for (int k = 0; k < SIGNS; k++)
        sign[k] = (double)(label[k] >> SPARE_BITS);
}

/* One walk over the head of the file serves both for writing and for reading. */
typedef struct {
    double number[MOST_HEAD];
    size_t count;
    bool is_read;
} Head;

static void visit_scaled(Head *head, double *value, double unit) {
    if (head->is_read)
        *value = head->number[head->count++] / unit;
    else
        head->number[head->count++] = *value * unit;
}

static void visit(Head *head, double *value) {
    visit_scaled(head, value, 1);
}

static void visit_whole(Head *head, int *value) {
    double number = *value;
    visit(head, &number);
    *value = (int)clamp(number, 0, INT32_MAX);
}

static void visit_state(Head *head, const Checkpoints *c) {
    March *m = c->march;
    const Problem *problem = discrete_of(c)->model.problem;
    visit(head, &m->now.t);
    visit(head, &m->now.last_step);
    visit(head, &m->next_step);
    visit(head, &m->growth);
    visit(head, &m->scales.growth);
    visit_whole(head, &m->steps);
    visit_whole(head, &m->rejected);
    for (int g = 0; g < problem->unknown_count; g++) {
        Variety *v = &m->scales.of[g];
        double *const sizes[] = {&v->so_far.low, &v->so_far.high, &v->recent.low, &v->recent.high,
                                 &v->widest};
        for (int k = 0; k < COUNT_OF(sizes); k++)
            visit_scaled(head, sizes[k], unit_of_field(problem, g));
    }
    for (int k = 0; k < MAX_RADICANDS; k++) {
        visit(head, &m->radicand[k].low);
        visit(head, &m->radicand[k].high);
    }
    if (!c->totals)
        return;
    int test_holds = c->totals->test_holds;
    visit_whole(head, &test_holds);
    c->totals->test_holds = test_holds;
    c->totals->t = m->now.t;
    for (int k = 0; k < problem->measures->reduction_count; k++) {
        visit(head, &c->totals->value[k]);
        visit(head, &c->totals->integrand[k]);
        visit(head, &c->totals->size[k]);
    }
}

/* The state, its slope and the state before; each has u, and for a wave u_t. */
static RecordColumns state_columns(const Checkpoints *c, double unit[MAX_UNKNOWNS]) {
    const March *m = c->march;
    const Stages *s = m->stepping.stages;
    double *const vectors[] = {m->now.y, m->now.slope, march_earlier_state(m)};
    RecordColumns columns = {s->size, c->label, c->field, .unit = unit};
    for (int field = 0; field < s->discrete->model.problem->unknown_count; field++)
        unit[field] = unit_of_field(s->discrete->model.problem, field);
    for (int k = 0; k < COUNT_OF(vectors) && vectors[k]; k++)
        for (size_t order = 0; order < (size_t)s->order; order++)
            columns.column[columns.count++] = vectors[k] + order * s->size;
    return columns;
}

static bool write_checkpoint(const Checkpoints *c) {
    Head head = {.count = SIGNS};
    double unit[MAX_UNKNOWNS];
    find_signs(c, head.number);
    visit_state(&head, c);
    const RecordColumns columns = state_columns(c, unit);
    return records_write(c->scope, c->request->checkpoint,
                         (RecordHead){title, VERSION, head.number, head.count}, &columns);
}

static bool refuse_other_cells(const Checkpoints *c) {
    return refuse(c->scope,
                  "%s has other unknowns, cells or elements than this problem; resume with the "
                  "options of the run that wrote it",
                  c->request->resume);
}

static bool resume(const Checkpoints *c) {
    const char *path = c->request->resume;
    March *m = c->march;
    Head head = {.count = SIGNS, .is_read = true};
    double sign[SIGNS], unit[MAX_UNKNOWNS];
    size_t missing = 0;
    find_signs(c, sign);
    const RecordColumns columns = state_columns(c, unit);
    if (!records_read(c->scope, path, (RecordHead){title, VERSION, head.number, MOST_HEAD},
                      &columns, &missing))
        return false;
    if (missing || head.number[OF_UNKNOWNS] != sign[OF_UNKNOWNS])
        return refuse_other_cells(c);
    if (c->totals && head.number[OF_MEASURES] != sign[OF_MEASURES])
        return refuse(c->scope,
                      "%s was written with other measures or another --until, so it lacks the past "
                      "of these",
                      path);
    visit_state(&head, c);
    if (!(m->now.t >= m->start && m->now.t <= m->end))
        return refuse(c->scope, "%s is at t = %.9g, which is not between %.9g and %.9g; see --time",
                      path, m->now.t, m->start, m->end);
    if (head.number[OF_STEPS] != sign[OF_STEPS])
        m->now.last_step = 0;
    march_resume(m);
    return !failed(c->scope);
}

Checkpoints *checkpoints_create(Scope *scope, const Request *request, March *march,
                                Chronicle *chronicle) {
    const Discrete *d = march->stepping.stages->discrete;
    Checkpoints *c = NEW(scope, Checkpoints, 1);
    if (!c)
        return NULL;
    *c = (Checkpoints){scope, request, march, .totals = chronicle_totals(chronicle)};
    if (!request->checkpoint && !request->resume)
        return c;
    c->label = NEW(scope, Label, d->size);
    c->field = NEW(scope, unsigned char, d->size);
    return !failed(scope) && d->functions->label(scope, d, c->label, c->field, NULL) &&
                   (!request->checkpoint ||
                    records_may_replace(scope, request->checkpoint, title)) &&
                   (!request->resume || resume(c))
               ? c
               : NULL;
}

bool checkpoints_offer(Checkpoints *c, bool is_last) {
    const double start = seconds_now();
    if (!c->request->checkpoint || !(is_last || team_all(c->scope, start >= c->due)))
        return !failed(c->scope);
    write_checkpoint(c);
    c->due = start + (STEPPING_TO_WRITING + 1) * (seconds_now() - start);
    return !failed(c->scope);
}
