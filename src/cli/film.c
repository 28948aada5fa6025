#include "cli/film.h"

#include "cli/outputs.h"
#include "cli/snapshot.h"
#include "io/formats/formats.h"
#include "io/formats/writers.h"
#include "io/output.h"
#include "io/plot/plot.h"
#include "linalg/vector.h"
#include "run/fields.h"

#include <string.h>

enum { USUAL_FRAMES = 50 };

static bool has_ending(const Settings *s, OptionId id, const char *ending) {
    return is_given(s, id) && text_ends_with(s->value[id].text, ending);
}

int frames_wanted(const Settings *s) {
    return has_ending(s, OPT_OUTPUT, ".pvd") || is_given(s, OPT_PLOT_SOLUTION) ? USUAL_FRAMES : 0;
}

static bool shows_frames(const Film *film, const Result *result) {
    return has_ending(film->settings, OPT_PLOT_SOLUTION, ".gif") ||
           (is_given(film->settings, OPT_PLOT_SOLUTION) && result->task.problem->dim == 1);
}

/* The path without its ending. XML cannot name a file whose name has a control character or is not
 * UTF-8, so such bytes become %XX. */
static const char *frame_stem(Scope *scope, const char *series) {
    const char *slash = strrchr(series, '/'), *end = series + strlen(series) - strlen(".pvd");
    const char *at = slash ? slash + 1 : series;
    const char *stem = text_format(scope, "%.*s", (int)(at - series), series);
    for (const char *next = at; at < end; at = next)
        stem = utf8_next(&next) < ' '
                   ? text_format(scope, "%s%%%02X", stem, (unsigned)(unsigned char)*at)
                   : text_format(scope, "%s%.*s", stem, (int)(next - at), at);
    return stem;
}

static const char *frame_path(Scope *scope, const char *series, size_t index) {
    return text_format(scope, "%s-%04zu.vtu", frame_stem(scope, series), index);
}

static void keep_frame(Film *film, const Result *result) {
    Nodal *frames =
        scope_grow(film->scope, film->frames, film->count, &film->frame_capacity, sizeof *frames);
    if (!frames)
        return;
    film->frames = frames;
    picture_of_solution(film->scope, &result->task, result->answer->u, &frames[film->count]);
}

/* A wave needs its rates to go on, so the formats that name their fields get those too. */
static bool save_state(Scope *scope, const Result *result, const char *path) {
    const Task *task = &result->task;
    const FieldFormat *format = output_format(scope, path);
    const bool has_rate = task->problem->evolution.order == 2 && format && !format->is_array;
    double *const vectors[] = {result->answer->u, result->answer->u + task->discrete->size};
    Settings one = {.value[OPT_OUTPUT].text = path};
    return write_fields(
        scope, &one, task,
        (Drawn){.vectors = vectors, .count = 1 + has_rate, .has_rate = has_rate, .title = ""});
}

void film_take(Film *film, const Result *result) {
    WORK_SCOPE(work, film->scope);

    double *times =
        result->clock.is_at_wanted_time
            ? scope_grow(film->scope, film->times, film->count, &film->time_capacity, sizeof *times)
            : NULL;
    if (times && has_ending(film->settings, OPT_OUTPUT, ".pvd")) {
        output_group_begin(film->scope);
        save_state(&work, result,
                   frame_path(&work, film->settings->value[OPT_OUTPUT].text, film->count));
    }
    if (times && shows_frames(film, result))
        keep_frame(film, result);
    if (times) {
        film->times = times;
        times[film->count++] = result->clock.t;
    }
}

static bool write_series(const Film *film, const char *path) {
    const char *stem = frame_stem(film->scope, path), *slash = strrchr(stem, '/');
    Output out;
    if (output_open(film->scope, path, &out)) {
        write_collection(out.file, slash ? slash + 1 : stem, film->times, film->count);
        output_close(film->scope, &out);
    }
    return output_group_end(film->scope);
}

static bool plot_over_time(const Film *film, const Result *result, const char *path,
                           Captions captions) {
    const Nodal *first = film->frames;
    const size_t n = (size_t)first->count[0], fields = (size_t)result->task.problem->unknown_count;
    double *values = NEW(film->scope, double, n * film->count * fields);
    for (size_t k = 0; values && k < film->count * fields; k++)
        vector_copy(values + k * n, film->frames[k % film->count].values + k / film->count * n, n);
    captions.axis[1] = "t";
    const char *labels[MAX_UNKNOWNS];
    for (int k = 0; k < (int)fields; k++)
        labels[k] = field_label(film->scope, &result->task, k);
    captions.labels = fields > 1 ? labels : NULL;
    captions.value = fields > 1 ? "" : captions.value;
    captions.is_square = true;
    return values && plot_fields(film->scope, path,
                                 &(Nodal){.dim = 2,
                                          .count = {(int)n, (int)film->count, 1},
                                          .node = {first->node[0], film->times},
                                          .values = values},
                                 (int)fields, &captions);
}

bool film_finish(Film *film, const Result *result) {
    const char *title = text_format(film->scope, "%.70s", result->task.name),
               *picture = film->settings->value[OPT_PLOT_SOLUTION].text;
    const Captions captions = {.title = title,
                               .axis = {axis_name(result->task.problem->coordinates, 0),
                                        axis_name(result->task.problem->coordinates, 1), "z"},
                               .value = field_label(film->scope, &result->task, 0)};
    const bool is_movie = has_ending(film->settings, OPT_PLOT_SOLUTION, ".gif");
    Settings last = *film->settings;
    if (has_ending(&last, OPT_OUTPUT, ".pvd")) {
        write_series(film, last.value[OPT_OUTPUT].text);
        last.value[OPT_OUTPUT].text = NULL;
    }
    if (is_movie || (shows_frames(film, result) && film->count > 1)) {
        if (is_movie)
            plot_movie(film->scope, picture, film->frames, film->times, (int)film->count,
                       &captions);
        else
            plot_over_time(film, result, picture, captions);
        last.value[OPT_PLOT_SOLUTION].text = NULL;
    }
    const char *path = last.value[OPT_OUTPUT].text;
    const bool is_sound = result->answer->outcome.status != STATUS_DIVERGED;
    if (wants_fields(&last) && !is_sound)
        warn(film->scope, "the last state was not saved or drawn, as the run failed");
    last.value[OPT_OUTPUT].text = NULL;
    if (is_sound && !failed(film->scope) && (!path || save_state(film->scope, result, path)) &&
        wants_fields(&last))
        write_fields(
            film->scope, &last, &result->task,
            (Drawn){.vectors = &result->answer->u,
                    .count = 1,
                    .title = text_format(film->scope, "%s, t = %g", title, result->clock.t)});
    return !failed(film->scope);
}

void film_drop(Film *film) {
    output_group_end(film->scope);
}
