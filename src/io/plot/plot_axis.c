#include "io/plot/plot_axis.h"

#include "base/text.h"
#include "io/quote.h"

#include <string.h>

Interval empty_interval(void) {
    return (Interval){HUGE_VAL, -HUGE_VAL};
}

void interval_include(Interval *span, double value) {
    span->low = fmin(span->low, value);
    span->high = fmax(span->high, value);
}

/* gnuplot refuses an axis with no points, and complains of one with no extent. */
static Interval widened(Interval span) {
    if (!(span.low <= span.high))
        return (Interval){0, 1};
    if (span.high - span.low > 1e-13 * fabs(span.high))
        return span;
    const double half = span.high != 0 ? fabs(span.high) / 2 : 1;
    return (Interval){span.low - half, span.high + half};
}

/* The least of 1, 2 and 5 times a power of ten that is not below x. */
static double round_step(double x) {
    const double power = pow(10, floor(log10(x))), digits = x / power;
    if (digits > 2.0001)
        return digits > 5.0001 ? 10 * power : 5 * power;
    return digits > 1.0001 ? 2 * power : power;
}

AxisScale axis_scale(Interval span) {
    span = widened(span);
    AxisScale scale = {.unit = 1};
    const double extent = span.high - span.low;
    if (extent < 1e-3 * fabs(span.high)) {
        const double grain = pow(10, ceil(log10(extent)));
        scale.offset = grain * round(span.low / grain);
    }
    const double size = fmax(fabs(span.low - scale.offset), fabs(span.high - scale.offset));
    if (size < 0.01 || size >= 1e5)
        scale.unit = pow(1000, floor(log10(fmax(size, 1e-300)) / 3 + 1e-9));
    scale.shown = (Interval){scaled(&scale, span.low), scaled(&scale, span.high)};
    return scale;
}

void set_text(FILE *script, const char *what, const char *text) {
    fprintf(script, "set %s ", what);
    write_gnuplot_text(script, text);
    /* A single letter on its side is hard to read. */
    fputs(strlen(text) == 1 && strstr(what, "label") ? " noenhanced norotate\n" : " noenhanced\n",
          script);
}

static const char *scaled_label(Scope *scope, const char *label, const AxisScale *scale) {
    if (scale->offset != 0)
        label = text_format(scope, "%s %c %.15g", label, scale->offset > 0 ? '-' : '+',
                            fabs(scale->offset));
    if (scale->unit == 1)
        return label;
    return text_format(scope, scale->offset != 0 ? "(%s) / 1e%.0f" : "%s / 1e%.0f", label,
                       log10(scale->unit));
}

void set_linear_axis(Scope *scope, FILE *script, const char *axis, const char *label,
                     const AxisScale *scale, int most_ticks) {
    set_text(script, text_format(scope, "%slabel", axis), scaled_label(scope, label, scale));
    fprintf(script, "set %stics %g\nset format %s '%%g'\n", axis,
            round_step((scale->shown.high - scale->shown.low) / most_ticks), axis);
}

void set_log_axis(FILE *script, const char *axis, const char *label, Interval span) {
    const Interval shown = span.low <= span.high ? widened(span) : (Interval){0.5, 1.5};
    const bool is_plain =
                   shown.low >= 1e-3 && shown.high < (shown.high < 100 * shown.low ? 1e6 : 1e4),
               is_short = shown.high < 100 * shown.low;
    char what[16];
    snprintf(what, sizeof what, "%slabel", axis);
    set_text(script, what, label);
    fprintf(script, "set logscale %s %d\nset format %s '%s'\n", axis, is_plain && is_short ? 2 : 10,
            axis, is_plain ? "%g" : "10^{%L}");
    if (!(span.high - span.low > 1e-8 * span.high))
        fprintf(script, "set %srange [%.9g:%.9g]\n", axis, shown.low / 2, shown.high * 2);
}

/* Points of viridis, and of Brewer's RdBu. Both were made for colour-blind readers. */
static const char rising[] = "0 '#440154', 1 '#3B528B', 2 '#21918C', 3 '#5EC962', 4 '#FDE725'";
static const char diverging[] = "0 '#2166AC', 1 '#92C5DE', 2 '#F0F0F0', 3 '#F4A582', 4 '#B2182B'";

void set_map_frame(Scope *scope, FILE *script, const MapFrame *frame, AxisScale scale[3]) {
    const Interval *box = frame->box, *values = &frame->values;
    const double reach = fmax(-values->low, values->high);
    const bool swings =
        reach > 0 && (frame->is_signed || fmin(-values->low, values->high) > 0.25 * reach);
    const double ratio =
        fmin(fmax((box[1].high - box[1].low) / (box[0].high - box[0].low), 0.18), 2);
    const int ticks = frame->is_small ? 5 : 7;
    const int most_ticks[] = {ratio > 1.3 ? ticks / 2 + 1 : ticks,
                              ratio < 0.5 ? ticks / 2 + 1 : ticks};
    for (int a = 0; a < 2; a++) {
        scale[a] = axis_scale(box[a]);
        set_linear_axis(scope, script, a ? "y" : "x", frame->label[a], &scale[a], most_ticks[a]);
        fprintf(script, "set %crange [%.7g:%.7g]\n", 'x' + a, scale[a].shown.low,
                scale[a].shown.high);
    }
    scale[2] = axis_scale(swings ? (Interval){-reach, reach} : *values);
    set_linear_axis(scope, script, "cb", frame->value_label, &scale[2], most_ticks[1] + 1);
    fputs("set cblabel offset 1,0\n", script);
    fprintf(script,
            "set palette defined (%s)\nset cbrange [%.9g:%.9g]\nset zrange [-1e300:1e300]\nset "
            "size ratio %g\n",
            swings ? diverging : rising, scale[2].shown.low, scale[2].shown.high, ratio);
}
