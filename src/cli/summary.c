#include "cli/summary.h"
#include "run/discretizations.h"

#include <string.h>

/* As a column, n is one number, or a text such as 200x50. */
static void record_cells(Scope *scope, const double *n, int dim, Record *summary) {
    Field column = {"n", FIELD_COUNT, dim ? n[0] : MISSING, .is_extra = true};
    const char *product = "";
    for (int a = 0; a < dim; a++) {
        product = text_format(scope, "%s%s%.0f", product, a ? "x" : "", n[a]);
        column.kind = n[a] == n[0] ? column.kind : FIELD_TEXT;
    }
    column.text = column.kind == FIELD_TEXT ? product : NULL;
    record_add(summary, column);
    record_list(summary, "n", n, (size_t)dim);
}

void summarise_task(Scope *scope, const Task *task, Record *summary) {
    double *n = NEW(scope, double, 3);
    const int dim = n && task->discrete && !task->problem->mesh ? task->problem->dim : 0;
    const Mesh *mesh = task->discrete ? task->discrete->mesh : NULL;
    for (int a = 0; a < dim; a++)
        n[a] =
            mesh ? task->discrete->model.resolution.cells[a] : task->discrete->grid->axis[a].cells;
    record_text(summary, "problem", task->name);
    record_cells(scope, n, dim, summary);
    record_number(summary, "h", task_spacing(task));
    record_count(summary, "unknowns", (double)task_unknowns(task));
    if (!mesh || task->problem->stands_for_grid)
        return;
    record_count(summary, "cells", whole_cell_count(mesh));
    record_count(summary, "vertices", whole_vertex_count(mesh));
    record_number(summary, "mesh_seconds", task->problem->mesh_seconds);
    if (mesh->piece && !mesh->lattice[0])
        record_text(summary, "partition", mesh->piece->is_by_graph ? "metis" : "curve");
}

static void record_outcome(const Outcome *o, double norm_scale, Record *summary) {
    record_text(summary, "status", status_name(o->status));
    record_count(summary, "iterations", o->iterations);
    record_number(summary, "residual", norm_scale * o->residual);
    record_number(summary, "relative_residual",
                  o->reference > 0 ? o->residual / o->reference : o->residual);
    record_number(summary, "rate", o->rates.mean);
    record_number(summary, "asymptotic_rate", o->rates.asymptotic);
    record_number(summary, "work_units", o->work_units);
    record_number(summary, "g_eff", o->g_eff);
}

void record_range(const FieldRange *range, Record *record) {
    record_number(record, "u_min", range->min);
    record_number(record, "u_max", range->max);
    record_number(record, "u_mean", range->mean);
}

void record_probe_columns(Scope *scope, const Columns *columns, const Readings *r, Record *record) {
    for (int k = 0; k < columns->probes * columns->fields; k++) {
        const char *field = k % 2 && columns->is_complex ? "_imag" : "";
        if (columns->fields > 1 + columns->is_complex)
            field = text_format(scope, "_%s", columns->field[k % columns->fields]);
        record_number(record, text_format(scope, "probe_%d%s", k / columns->fields + 1, field),
                      r && r->probes ? r->probes[k] : MISSING);
    }
    const int first = record->count;
    for (int k = 0; k < columns->measures; k++)
        record_add(record, (Field){columns->measure[k], FIELD_PRECISE,
                                   .number = r && r->measures ? r->measures[k] : MISSING});
    record_distinguish(record, first, record->count, "measures.");
}

Columns columns_of(Scope *scope, const Request *request, const Problem *problem) {
    Columns columns = {.probes = request->probe_count,
                       .fields = problem->unknown_count,
                       .is_complex = problem->is_complex,
                       .measures = problem->measures ? problem->measures->typed : 0};
    for (int k = 0; k < columns.fields; k++)
        columns.field[k] = text_format(scope, "%s", problem->unknown[k]);
    for (int k = 0; k < columns.measures; k++)
        columns.measure[k] = text_format(scope, "%s", problem->measures->name[k]);
    return columns;
}

static void record_within(Scope *scope, Record *outer, const char *key, const Record *inner) {
    Record *kept = NEW(scope, Record, 1);
    if (!kept)
        return;
    *kept = record_keep(scope, inner);
    record_add(outer, (Field){key, FIELD_RECORD, .records = kept, .length = 1, .is_spread = true});
}

static void record_field(Scope *scope, const char *name, FieldRange range, const ErrorNorms *error,
                         Record *fields) {
    Record field = LOCAL_RECORD(scope);
    record_number(&field, "min", range.min);
    record_number(&field, "max", range.max);
    record_number(&field, "mean", range.mean);
    if (error) {
        record_number(&field, "error_l2", error->l2);
        record_number(&field, "error_max", error->max);
    }
    record_within(scope, fields, name, &field);
}

static void record_fields(Scope *scope, const Problem *problem, const Readings *r,
                          Record *summary) {
    const bool is_system = problem_is_system(problem);
    Record fields = LOCAL_RECORD(scope);
    for (int k = 0; k < problem->unknown_count; k++)
        record_field(scope, problem->unknown[k], is_system ? r->field_range[k] : r->range,
                     is_system ? &r->field_error[k] : &r->error, &fields);
    for (int k = 0; r->part_range && k < problem->derived->part_count; k++)
        record_field(scope, problem->derived->part[k].name, r->part_range[k], NULL, &fields);
    record_within(scope, summary, "fields", &fields);
}

static void record_named(Scope *scope, const Discrete *d, const Readings *r, Record *summary) {
    const Measures *m = d->model.problem->measures;
    Record measures = LOCAL_RECORD(scope), imaginary = LOCAL_RECORD(scope),
           fluxes = LOCAL_RECORD(scope);
    for (int k = 0; m && k < m->typed; k++) {
        const bool is_complex = k + 1 < m->count && m->is_imaginary[k + 1];
        record_number(&measures, m->name[k], r->measures[k]);
        if (is_complex || d->model.problem->is_complex)
            record_number(&imaginary, m->name[k], is_complex ? r->measures[k + 1] : 0);
        k += is_complex;
    }
    for (int g = 0; r->fluxes.group && g < d->mesh->group_count; g++)
        if (!isnan(r->fluxes.group[g]))
            record_number(&fluxes, group_title(scope, &d->mesh->groups[g]), r->fluxes.group[g]);
    if (measures.count)
        record_within(scope, summary, "measures", &measures);
    if (imaginary.count)
        record_within(scope, summary, "measures_imag", &imaginary);
    if (fluxes.count)
        record_within(scope, summary, "fluxes", &fluxes);
}

static void record_probes(Scope *scope, const Request *request, const Discrete *d,
                          const Readings *r, Record *summary) {
    const size_t fields = d ? (size_t)d->model.problem->unknown_count : 1;
    const size_t parts = d ? (size_t)parts_of_unknown(d->model.problem) : 1,
                 count = (size_t)request->probe_count * fields / parts;
    for (size_t part = 0; part < parts; part++) {
        double *values = r->probes ? NEW(scope, double, count) : NULL;
        for (size_t k = 0; values && k < count; k++)
            values[k] = r->probes[k * parts + part];
        record_add(summary,
                   (Field){part ? "probes_imag" : "probes", FIELD_LIST, MISSING, .list = values,
                           .length = count, .width = fields > parts ? fields / parts : 0});
    }
}

void record_readings(Scope *scope, const Result *result, const Readings *r, Record *summary) {
    static const char *const flux_keys[] = {"flux_left", "flux_right", "flux_bottom",
                                            "flux_top",  "flux_front", "flux_back"};
    const Discrete *d = result->task.discrete;
    record_number(summary, "error_l2", r->error.l2);
    record_number(summary, "error_max", r->error.max);
    /* The columns do not depend on what an accuracy has chosen. */
    if (d && has_elements(d->model.has_free_degree ? usual_discretization(d->model.problem)
                                                   : d->model.discretization)) {
        record_number(summary, "error_l2_integral", r->error.l2_integral);
        record_number(summary, "error_h1", r->error.h1);
    }
    const size_t fields = d ? (size_t)d->model.problem->unknown_count : 1;
    record_probes(scope, result->request, d, r, summary);
    if (!d)
        return;
    record_named(scope, d, r, summary);
    record_cuts(scope, result, r, summary);
    if (fields > 1 || r->part_range)
        record_fields(scope, d->model.problem, r, summary);
    if (fields > 1)
        return;
    record_range(&r->range, summary);
    for (int side = 0; !d->is_partial && side < min_int(2 * d->model.problem->dim, SIDE_COUNT);
         side++)
        record_number(summary, flux_keys[side], r->fluxes.side[side]);
}

static void record_errors(Scope *scope, const Result *result, const ErrorEstimate *e,
                          Record *summary) {
    const Problem *problem = result->task.problem;
    const size_t fields = (size_t)(problem->unknown_count / parts_of_unknown(problem)),
                 count = (size_t)result->request->probe_count * fields;
    Record measures = LOCAL_RECORD(scope);
    record_number(summary, "error_estimate", e->is_known ? e->of_u : MISSING);
    if (!e->is_known)
        return;
    record_add(summary, (Field){"probe_errors", FIELD_LIST, MISSING, .list = e->of_values,
                                .length = count, .width = fields > 1 ? fields : 0});
    for (int k = 0; problem->measures && k < problem->measures->typed; k++)
        if (!problem->measures->is_imaginary[k])
            record_number(&measures, problem->measures->name[k],
                          e->of_values[count + (size_t)measures.count]);
    if (measures.count)
        record_within(scope, summary, "measure_errors", &measures);
    if (problem->measures && problem->measures->until != NO_EXPR)
        record_number(summary, "t_error", e->of_values[count + (size_t)measures.count]);
}

static void record_estimate(Scope *scope, const Result *result, Record *summary) {
    const int count = result->estimate.is_known ? result->state_count : 0;
    Record *earlier = NEW(scope, Record, count);
    record_errors(scope, result, &result->estimate, summary);
    for (int k = 0; earlier && k < count; k++) {
        Record state = LOCAL_RECORD(scope);
        record_number(&state, "t", result->states[k].clock.t);
        record_errors(scope, result, &result->states[k].estimate, &state);
        earlier[k] = record_keep(scope, &state);
    }
    if (earlier && count)
        record_add(summary, (Field){"earlier_errors", FIELD_RECORDS, .records = earlier,
                                    .length = (size_t)count});
}

static void summarise_answer(Scope *scope, const Result *result, const Answer *answer,
                             Record *summary) {
    summarise_task(scope, &result->task, summary);
    record_text(summary, "method", answer->used.method);
    record_text(summary, "reason", answer->used.reason);
    record_outcome(&answer->outcome, result->task.norm_scale, summary);
    if (result->request->is_in_time) {
        record_number(summary, "t", result->clock.t);
        record_count(summary, "steps", result->clock.steps);
        record_count(summary, "rejected_steps", result->clock.rejected);
        if (result->request->problem.until.text)
            record_flag(summary, "until_met", result->clock.has_met_test);
    } else if (task_is_nonlinear(&result->task))
        record_count(summary, "linear_iterations", answer->inner.iterations);
    record_readings(scope, result, &answer->readings, summary);
    record_number(summary, "assembly_seconds", result->task.assembly_seconds);
    record_number(summary, "setup_seconds", answer->outcome.setup_seconds);
    record_number(summary, "solve_seconds", answer->outcome.solve_seconds);
    if (result->task.problem)
        record_estimate(scope, result, summary);
    if (result->request->course.is_branch)
        record_list(summary, "folds", result->branch.folds, result->branch.fold_count);
}

void summarise_result(Scope *scope, const Result *result, Record *summary) {
    const int count = result->task.columns;
    summarise_answer(scope, result, result->answer, summary);
    Record *columns = count > 1 ? NEW(scope, Record, count) : NULL;
    if (!columns)
        return;
    for (int c = 0; c < count; c++) {
        Record column = LOCAL_RECORD(scope);
        summarise_answer(scope, result, &result->answers[c], &column);
        columns[c] = record_keep(scope, &column);
    }
    record_count(summary, "column", (double)(result->answer - result->answers) + 1);
    record_add(summary,
               (Field){"columns", FIELD_RECORDS, .records = columns, .length = (size_t)count});
}

void summarise_method(Scope *scope, const Result *result, Record *summary) {
    const Answer *answer = result->answer;
    const Outcome *o = &answer->outcome;
    const bool has_inner = result->request->is_in_time || task_is_nonlinear(&result->task);
    if (scope->context->team)
        record_count(summary, "ranks", team_size(scope));
    record_flag(summary, "rate_settled",
                isnan(o->rates.asymptotic) ? MISSING : o->rates.has_settled);
    int first = summary->count;
    record_text(summary, "linear_solver",
                has_inner ? answer->inner.account.description : answer->used.method);
    if (!record_find(summary, "linear_iterations"))
        record_count(summary, "linear_iterations",
                     has_inner ? answer->inner.iterations : o->iterations);
    record_number(summary, "linear_rate", has_inner ? inner_rate(&answer->inner) : o->rates.mean);
    first = has_inner || result->request->is_in_study ? summary->count : first;
    record_text(summary, "algorithm", answer->used.label);

    record_number(summary, "seconds", o->setup_seconds + o->solve_seconds);
    record_hide(summary, first);
    if (!result->task.problem)
        return;
    record_number(summary, "condition_misfit",
                  result->estimate.has_misfit ? result->estimate.misfit : MISSING);
    const Columns columns = columns_of(scope, result->request, result->task.problem);
    Record readings = LOCAL_RECORD(scope);
    record_probe_columns(scope, &columns, &answer->readings, &readings);
    record_offer(summary, &readings);
}

void summarise_modes(Scope *scope, const Modes *m, Record *summary) {
    const EigenPairs *pairs = &m->pairs;
    summarise_task(scope, &m->task, summary);
    record_text(summary, "method", pairs->method);
    record_text(summary, "status", status_name(pairs->status));
    record_count(summary, "iterations", pairs->iterations);
    record_list(summary, "eigenvalues", pairs->re, (size_t)m->count);
    record_list(summary, "eigenvalues_imag", pairs->im, (size_t)m->count);
    record_list(summary, "residuals", pairs->residual, (size_t)m->count);
    record_number(summary, "assembly_seconds", m->task.assembly_seconds);
    record_number(summary, "solve_seconds", m->seconds);
    if (m->estimate.is_known)
        record_list(summary, "eigenvalue_errors", m->estimate.of_values, (size_t)m->count);
    record_add(summary, (Field){"seconds", FIELD_NUMBER, m->seconds, .is_extra = true});
    double *frequencies = m->pencil.kind == BY_INERTIA ? NEW(scope, double, m->count) : NULL;
    for (int k = 0; frequencies && k < m->count; k++)
        frequencies[k] = frequency_of(m, k);
    if (frequencies)
        record_list(summary, "frequencies", frequencies, (size_t)m->count);
    const double unless_failed = status_is_success(pairs->status) ? 1 : MISSING;
    if (m->pencil.kind == BY_GROWTH)
        record_add(summary, (Field){"stable", FIELD_FLAG,
                                    .number = modes_are_stable(m) ? unless_failed : 0});
    record_number(summary, "rate", search_rate(m));
    double *frequency_errors =
        frequencies && m->estimate.is_known ? NEW(scope, double, m->count) : NULL;
    for (int k = 0; frequency_errors && k < m->count; k++)
        frequency_errors[k] = frequency_error_of(m, k);
    if (frequency_errors)
        record_list(summary, "frequency_errors", frequency_errors, (size_t)m->count);
    record_add(summary, (Field){"counted", FIELD_FLAG, .number = pairs->census != NOT_COUNTED});
}

void record_mode_readings(Scope *scope, const Request *request, const Modes *m, Record *summary) {
    Record *all = NEW(scope, Record, m->count);
    for (int k = 0; all && k < m->count; k++) {
        Record mode = LOCAL_RECORD(scope);
        record_probes(scope, request, m->task.discrete, &m->readings[k], &mode);
        record_named(scope, m->task.discrete, &m->readings[k], &mode);
        all[k] = record_keep(scope, &mode);
    }
    if (all)
        record_add(summary,
                   (Field){"modes", FIELD_RECORDS, .records = all, .length = (size_t)m->count});
}

bool finish_with_summary(Report *report, const Record *summary) {
    static const char *const in_header[] = {"problem", "n", "h", "unknowns", "method", "reason"};
    for (int f = 0; f < summary->count && report->format == FORMAT_TABLE && !report->quiet; f++)
        for (int k = 0; k < COUNT_OF(in_header); k++)
            summary->fields[f].is_extra |= strcmp(summary->fields[f].key, in_header[k]) == 0;
    return report_finish(report, summary);
}

static const char *usual_hint(Status status) {
    switch (status) {
    case STATUS_MAX_ITERATIONS: return "raise --max-iterations, or try a faster method";
    case STATUS_DIVERGED: return "try another method";
    default: return "the solution is not complete";
    }
}

int explain_outcome(Scope *scope, const Outcome *o) {
    const double worth_a_warning = 1e-6; /* a floor below this spoils no printed digit */
    const double relative = o->residual == 0 ? 0 : o->residual / o->reference;
    if (o->status == STATUS_ROUNDOFF && relative > worth_a_warning)
        warn(scope,
             "rounding errors hold the relative residual at %.1e; double precision allows no less "
             "for this system",
             relative);
    if (status_is_success(o->status))
        return 0;
    if (o->status == STATUS_UNRESOLVED)
        warn(scope, "unresolved: %s", o->cause);
    else
        warn(scope, "%s after %d iterations, at a relative residual of %.2e: %s",
             status_name(o->status), o->iterations, relative,
             o->cause ? o->cause : usual_hint(o->status));
    return o->status == STATUS_INTERRUPTED ? 128 + SIGINT : 1;
}
