#include "linear/plan/inner.h"

#include "linalg/vector.h"

#include <string.h>

static bool has_label(const char *labels, const char *label) {
    const size_t length = strlen(label);
    for (const char *at = labels; (at = strstr(at, label)); at++)
        if ((at == labels || at[-1] == '/') && (!at[length] || at[length] == '/'))
            return true;
    return false;
}

bool inner_note_solver(InnerSolves *inner, const Solver *solver) {
    const char *last = inner->account.description, *name = solver->kind->choice.name;
    if (last && strncmp(last, name, strlen(name)) == 0 &&
        strcmp(last + strlen(name), solver->details) == 0)
        return false;
    inner->account = solver_account(inner->scope, solver);
    if (!inner->labels)
        inner->labels = inner->account.label;
    else if (!failed(inner->scope) && !has_label(inner->labels, inner->account.label))
        inner->labels = text_format(inner->scope, "%s/%s", inner->labels, inner->account.label);
    return true;
}

static void keep_row(void *context, const Progress *progress) {
    const InnerSolves *inner = context;
    InnerSolve *s = &inner->solves[inner->count - 1];
    Progress *rows = scope_grow(inner->scope, s->rows, s->count, &s->capacity, sizeof *rows);
    if (!rows)
        return;
    s->rows = rows;
    rows[s->count++] = *progress;
}

static InnerSolve *add_solve(InnerSolves *inner) {
    InnerSolve *solves =
        scope_grow(inner->scope, inner->solves, inner->count, &inner->capacity, sizeof *solves);
    if (!solves)
        return NULL;
    inner->solves = solves;
    return &solves[inner->count++];
}

bool inner_solve(InnerSolves *inner, LinearSolve *solve, double *x, const double *b, Limits limits,
                 Outcome *outcome) {
    InnerSolve *kept = inner->keeps_histories ? add_solve(inner) : NULL;
    const bool is_overwritten = solve->solver && solver_overwrites(solve->solver);
    if (!is_overwritten)
        vector_zero(x, solve->system->a.size);
    if (!solve_run(solve, x, b, true, limits,
                   (Observer){.row = kept ? keep_row : NULL, .context = inner}, outcome))
        return false;
    if (is_overwritten && !outcome->iterations)
        vector_zero(x, solve->system->a.size);
    inner_note_solver(inner, solve->solver);
    inner->iterations += outcome->iterations;
    inner->last_status = outcome->status;
    inner->solves_made++;
    if (!status_is_success(outcome->status)) {
        inner->failures++;
        inner->last_failure = outcome->status;
    }
    /* A residual of exactly 0 has no ratio to speak of. */
    if (outcome->rates.mean > 0) {
        inner->log_reduction += outcome->rates.iterations * log(outcome->rates.mean);
        inner->rated_iterations += outcome->rates.iterations;
    }
    if (kept) {
        kept->method = inner->account.description;
        kept->status = outcome->status;
        kept->iterations = outcome->iterations;
        kept->rate = outcome->rates.mean;
    }
    return !failed(inner->scope);
}

double inner_rate(const InnerSolves *inner) {
    return inner->rated_iterations ? exp(inner->log_reduction / inner->rated_iterations) : MISSING;
}
