#include "cli/study_plot.h"

#include "base/numeric.h"

static const char *joined(Scope *scope, const char *first, const char *second) {
    return *first ? text_format(scope, "%s, %s", first, second) : second;
}

/* The runs from `first` on in which only the abscissa changes. */
static Curve curve_from(Scope *scope, const StudyPicture *picture, int first, int track) {
    const Varied *abscissa = picture->variations->abscissa;
    const TrendPoint *p = &picture->points[first];
    const int count = min_int(abscissa->count, picture->count - first);
    Curve curve = {.label = variation_label(scope, picture->variations, first, false),
                   .count = (size_t)count,
                   .stride = sizeof *p / sizeof(double)};
    if (picture->eigenvalues)
        curve.label = joined(scope, curve.label, text_format(scope, "eigenvalue %d", track + 1));
    if (variations_refine(picture->variations)) {
        if (!isnan(p[count - 1].order[track]))
            curve.label = joined(scope, curve.label,
                                 text_format(scope, "slope %.2f", p[count - 1].order[track]));
        else if (p[count - 1].error[track] <= p[count - 1].noise)
            curve.label = joined(scope, curve.label, "at the level of rounding or of the solver");
        curve.label = *curve.label ? curve.label : "error";
        curve.x = &p->h;
        curve.y = &p->error[track];
    } else {
        curve.label = *curve.label ? curve.label : "iterations";
        curve.x = isnan(p->x) ? NULL : &p->x;
        curve.y = picture->eigenvalues ? &p->value[track] : &p->iterations;
    }
    return curve;
}

static void choose_axes(Scope *scope, const StudyPicture *picture, Chart *chart) {
    const Varied *abscissa = picture->variations->abscissa;
    if (variations_refine(picture->variations)) {
        chart->x_label = variations_refine_time(picture->variations) ? "dt" : "h";
        chart->y_label = picture->points[0].exact ? "error, L2 norm" : "change from the last grid";
        chart->log_x = chart->log_y = true;
        return;
    }
    const double first = picture->points[0].x,
                 last = picture->points[min_int(abscissa->count, picture->count) - 1].x;
    chart->x_label =
        text_format(scope, isnan(first) ? "place in the list of %s" : "%s", abscissa->name.text);
    chart->y_label = picture->eigenvalues ? "eigenvalue" : "iterations";
    chart->log_x = fmin(first, last) > 0 && fmax(first, last) > 30 * fmin(first, last);
    chart->log_y = !picture->eigenvalues;
}

bool plot_study(Scope *scope, const char *path, const StudyPicture *picture) {
    const char *title =
        picture->subject ? text_format(scope, "Study of %.60s", picture->subject) : "Study";
    if (picture->histories)
        return plot_chart(scope, path,
                          &(Chart){.title = title,
                                   .x_label = "iteration",
                                   .y_label = "residual",
                                   .log_y = true,
                                   .curves = picture->histories,
                                   .curve_count = picture->count});
    const int tracks = max_int(picture->eigenvalues, 1);
    Curve *curves = NEW(scope, Curve, picture->count * tracks);
    Chart chart = {.title = title, .curves = curves};
    choose_axes(scope, picture, &chart);
    for (int first = 0; curves && first < picture->count;
         first += picture->variations->abscissa->count)
        for (int t = 0; t < tracks; t++)
            curves[chart.curve_count++] = curve_from(scope, picture, first, t);
    return curves && plot_chart(scope, path, &chart);
}
