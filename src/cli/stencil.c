/* pdesolve stencil */
#include "cli/commands.h"
#include "cli/summary.h"
#include "cli/values.h"
#include "expr/calculus.h"
#include "expr/expr.h"
#include "fd/formulas.h"

/* The value as a fraction, by continued fractions; NULL if it is no simple one. */
static const char *fraction_text(Scope *scope, double value) {
    const double same = 4e-15; /* about 16 units in the last place */
    double top[] = {0, 1}, bottom[] = {1, 0};
    for (double rest = fabs(value); bottom[1] <= 1e6 && top[1] <= 1e9;
         rest = 1 / (rest - floor(rest))) {
        if (bottom[1] > 0 && fabs(top[1] / bottom[1] - fabs(value)) <= same * fabs(value))
            return text_format(scope, bottom[1] == 1 ? "%s%.0f" : "%s%.0f/%.0f",
                               value < 0 ? "-" : "", top[1], bottom[1]);
        const double whole = floor(rest),
                     next[] = {whole * top[1] + top[0], whole * bottom[1] + bottom[0]};
        top[0] = top[1];
        bottom[0] = bottom[1];
        top[1] = next[0];
        bottom[1] = next[1];
    }
    return NULL;
}

/* The first Taylor term that the weights do not cancel: returns its derivative, or 0 if the
 * formula is exact. */
static int leading_error(const double *points, const double *weights, int count, double at,
                         double *coefficient) {
    long double factorial = 1;
    for (int m = 1; m <= count + 1; m++) {
        long double sum = 0, size = 0;
        factorial *= m;
        for (int j = 0; j < count && m >= count; j++) {
            const long double term = weights[j] * powl((long double)points[j] - at, m);
            sum += term;
            size += fabsl(term);
        }
        *coefficient = (double)(sum / factorial);
        if (fabsl(sum) > LAST_BITS * size)
            return m;
    }
    return 0;
}

static int read_points(Scope *scope, const Settings *settings, int derivative, double *points) {
    const Source source = settings->value[OPT_POINTS];
    int count = 0;
    if (!source.text || derivative < 0)
        return refuse(scope, "stencil needs --derivative K and --points LIST");
    const Source *items = list_of(scope, source, &count);
    if (!items || count <= derivative || count > MAX_STENCIL_POINTS)
        return refuse_at(scope, source, NULL, "derivative %d needs from %d to %d points, not %d",
                         derivative, derivative + 1, MAX_STENCIL_POINTS, count);
    for (int j = 0; j < count; j++) {
        points[j] = number_of(scope, items[j]);
        for (int i = 0; i < j; i++)
            if (points[i] == points[j])
                return refuse_at(scope, source, NULL, "the point %g is repeated", points[j]);
    }
    return count;
}

typedef struct {
    int derivative, count;
    const double *points, *weights;
    double at;
} Difference;

/* The function of --test, and then its derivative. */
static Evaluator *read_test(Scope *scope, Source source, int derivative) {
    Names names = {pool_create(scope), .dim = 1};
    Expr e[2];
    if (!names.pool)
        return NULL;
    e[0] = e[1] = parse_expression(&names, source);
    if (!failed(scope) && expr_uses(names.pool, e[0], ~VAR_BIT(VAR_X)))
        refuse_at(scope, source, NULL, "this must be a function of x alone");
    for (int k = 0; k < derivative && !failed(scope); k++)
        e[1] = expr_partial(names.pool, e[1], VAR_X);
    return failed(scope) ? NULL : point_evaluator(scope, names.pool, e, 2);
}

/* The formula less the derivative, with the place `at` at x = 0. */
static double error_at(Evaluator *test, const Difference *d, double h) {
    double sum = 0;
    for (int j = 0; j < d->count; j++)
        sum +=
            d->weights[j] * evaluate_point(test, (double[VAR_COUNT]){(d->points[j] - d->at) * h});
    evaluate_point(test, (double[VAR_COUNT]){0});
    return sum / pow(h, d->derivative) - *evaluator_output(test, 1);
}

typedef struct {
    int count;
    double *h, *errors;
} StudyRun;

static StudyRun try_weights(Scope *scope, const Settings *settings, const Difference *d) {
    const Source function = settings->value[OPT_TEST], usual = {.text = "0.1,0.01,1e-3,1e-4,1e-5"};
    StudyRun trial = {0};
    if (!function.text) {
        warn_ignored(scope, settings, OPT_H, "it goes with --test");
        return trial;
    }
    Evaluator *test = read_test(scope, function, d->derivative);
    const Source *items =
        list_of(scope, is_given(settings, OPT_H) ? settings->value[OPT_H] : usual, &trial.count);
    trial.h = NEW(scope, double, trial.count);
    trial.errors = NEW(scope, double, trial.count);
    for (int k = 0; k < trial.count && !failed(scope); k++)
        if (!((trial.h[k] = number_of(scope, items[k])) > 0))
            refuse_at(scope, items[k], NULL, "h must be positive");
        else if (!isfinite(trial.errors[k] = error_at(test, d, trial.h[k])))
            refuse_at(scope, function, NULL,
                      "this, or its derivative, is not finite at the points for h = %g",
                      trial.h[k]);
    return trial;
}

static void report_trial(Report *report, const StudyRun *t) {
    if (!t->count || report->quiet)
        return;
    report_break(report);
    for (int k = 0; k < t->count; k++) {
        Record row = LOCAL_RECORD(report->scope);
        record_number(&row, "h", t->h[k]);
        record_number(&row, "error", t->errors[k]);
        record_number(&row, "order",
                      k ? log(fabs(t->errors[k] / t->errors[k - 1])) / log(t->h[k] / t->h[k - 1])
                        : MISSING);
        report_row(report, "test", &row);
    }
}

int command_stencil(Invocation call) {
    const double noise = 1e-18; /* the rounding of long double */
    Scope *scope = call.scope;
    const Settings *settings = call.settings;
    Report *report = call.report;
    const int derivative = setting_whole(scope, settings, OPT_DERIVATIVE, 0, MAX_DERIVATIVE, -1);
    const double at = setting_number(scope, settings, OPT_AT, 0);
    double points[MAX_STENCIL_POINTS], weights[MAX_STENCIL_POINTS], coefficient = 0, largest = 0;
    const int count = read_points(scope, settings, derivative, points);
    if (failed(scope))
        return 0;
    difference_weights(points, count, at, derivative, weights);
    const StudyRun trial =
        try_weights(scope, settings, &(Difference){derivative, count, points, weights, at});
    if (failed(scope))
        return 0;
    report_note(report, "derivative %d at %g h: the sum of weight * u(point * h), over h^%d",
                derivative, at, derivative);
    for (int j = 0; j < count; j++)
        largest = fmax(largest, fabs(weights[j]));
    for (int j = 0; j < count; j++) {
        Record row = LOCAL_RECORD(report->scope);
        weights[j] = fabs(weights[j]) < noise * largest && count < 20 ? 0 : weights[j];
        record_number(&row, "point", points[j]);
        record_number(&row, "weight", weights[j]);
        record_text(&row, "fraction", fraction_text(scope, weights[j]));
        if (!report->quiet && !(trial.count && report->format == FORMAT_CSV))
            report_row(report, "terms", &row);
    }
    report_trial(report, &trial);
    const int term = leading_error(points, weights, count, at, &coefficient);
    const char *fraction = fraction_text(scope, coefficient);
    Record summary = LOCAL_RECORD(report->scope);
    record_list(&summary, "weights", weights, (size_t)count);
    record_count(&summary, "order", term ? term - derivative : MISSING);
    record_number(&summary, "error_coefficient", coefficient);
    const char *factor = fraction ? fraction : text_format(scope, "%.6g", coefficient);
    record_text(&summary, "error_term",
                term ? text_format(scope, "%s h^%d u^(%d)", factor, term - derivative, term) : "0");
    if (trial.count)
        record_list(&summary, "errors", trial.errors, (size_t)trial.count);
    finish_with_summary(report, &summary);
    return 0;
}
