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

double round_step(double x) {
    const double power = pow(10, floor(log10(x))), digits = x / power;
    if (digits > 2.0001)
        return digits > 5.0001 ? 10 * power : 5 * power;
    return digits > 1.0001 ? 2 * power : power;
}

Interval without_noise(Interval span) {
    const double noise = 1e-5, size = fabs(span.high);
    return span.high - span.low < noise * size
               ? (Interval){span.low - size / 10, span.high + size / 10}
               : span;
}

AxisScale axis_scale(Interval span) {
    const double nearly = 1.05; /* a disc of 1 mm whose nodes reach 0.99 mm is in mm */
    span = widened(span);
    AxisScale scale = {.unit = 1};
    const double extent = span.high - span.low;
    if (extent < 1e-3 * fabs(span.high)) {
        const double grain = pow(10, ceil(log10(extent)));
        scale.offset = grain * round(span.low / grain);
    }
    const double size = fmax(fabs(span.low - scale.offset), fabs(span.high - scale.offset));
    if (size < 0.01 || size >= 1e5)
        scale.unit = pow(1000, floor(log10(fmax(nearly * size, 1e-300)) / 3));
    scale.shown = (Interval){scaled(&scale, span.low), scaled(&scale, span.high)};
    return scale;
}

void set_text(FILE *script, const char *what, const char *text) {
    fprintf(script, "set %s ", what);
    write_gnuplot_text(script, text);
    fputs(" noenhanced", script);
    /* A single letter on its side is hard to read. */
    if (strcmp(what, "ylabel") == 0)
        fputs(strlen(text) == 1 ? " norotate" : " rotate by 90", script);
    fputc('\n', script);
}

void begin_multiplot(FILE *script, const char *layout, const char *title) {
    fprintf(script, "set multiplot %s title ", layout);
    write_gnuplot_text(script, title);
    fputs(" noenhanced font ',13'\n", script);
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

static void set_ticks(FILE *script, const char *axis, const AxisScale *scale, int most) {
    fprintf(script, "set %stics %g\nset format %s '%%g'\n", axis,
            round_step((scale->shown.high - scale->shown.low) / most), axis);
}

void set_linear_axis(Scope *scope, FILE *script, const char *axis, const char *label,
                     const AxisScale *scale, int most_ticks) {
    set_text(script, text_format(scope, "%slabel", axis), scaled_label(scope, label, scale));
    set_ticks(script, axis, scale, most_ticks);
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
    static const int tick_gap[] = {58, 30}; /* the least, in pixels */
    const double balanced = 0.25; /* the least ratio of the two signs, for colours about 0 */
    const Interval *values = &frame->values;
    const double reach = fmax(-values->low, values->high);
    const bool swings = frame->is_fixed
                            ? values->low == -values->high
                            : reach > 0 && (frame->is_signed ||
                                            fmin(-values->low, values->high) > balanced * reach);
    fputs(frame->label[1] ? "set border\n"
                          : "unset border\nunset xtics\nunset ytics\nunset ylabel\n",
          script);
    for (int a = 0; a < 2; a++) {
        scale[a] = axis_scale(frame->box[a]);
        if (frame->label[1]) {
            fprintf(script, "set %ctics out nomirror\n", 'x' + a);
            set_linear_axis(scope, script, a ? "y" : "x", frame->label[a], &scale[a],
                            (int)clamp(frame->size[a] / tick_gap[a], 1, 8));
        }
        fprintf(script, "set %crange [%.9g:%.9g]\n", 'x' + a, scale[a].shown.low,
                scale[a].shown.high);
    }
    if (!frame->label[1])
        set_text(script, "xlabel", frame->label[0]);
    scale[2] = axis_scale(swings ? (Interval){-reach, reach} : *values);
    set_ticks(script, "cb", &scale[2], (int)clamp(frame->size[1] / tick_gap[1], 5, 10));
    const char *label = scaled_label(scope, frame->value_label, &scale[2]);
    fputs("unset label\nset label ", script);
    write_gnuplot_text(script, label);
    fprintf(script, " at screen %.4f,%.4f center noenhanced%s\n", frame->label_at[0],
            frame->label_at[1], strlen(label) > 1 ? " rotate by 90" : "");
    fprintf(script, "set palette defined (%s)\nset cbrange [%.9g:%.9g]\n",
            swings ? diverging : rising, scale[2].shown.low, scale[2].shown.high);
}
