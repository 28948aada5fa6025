#include "cli/film.h"

#include "io/formats/pieces.h"
#include "io/formats/writers.h"
#include "io/output.h"
#include "linalg/vector.h"

/* So few times are drawn as curves, and more as a map over x and t. */
enum { USUAL_FRAMES = 50, MOST_PROFILES = 12, MOST_ROWS = 1000 };

static bool has_ending(const Settings *s, OptionId id, const char *ending) {
    return is_given(s, id) && text_ends_with(s->value[id].text, ending);
}

Film film_create(Scope *scope, const Settings *s, Request *request) {
    request->frames =
        has_ending(s, OPT_OUTPUT, ".pvd") || is_given(s, OPT_PLOT_SOLUTION) ? USUAL_FRAMES : 0;
    request->keeps_fields = request->frames || is_given(s, OPT_PLOT_CUT);
    return (Film){.scope = scope, .settings = s, .frames.scope = scope, .cuts.scope = scope};
}

static const char *frame_ending(const Scope *scope) {
    return scope->context->team ? ".pvtu" : ".vtu";
}

static const char *frame_path(Scope *scope, const char *series, size_t index) {
    return text_format(scope, "%s-%04zu%s", stem_for_xml(scope, series), index,
                       frame_ending(scope));
}

bool save_state(Scope *scope, const Result *result, const char *path) {
    const Task *task = &result->task;
    const FieldFormat *format = format_of_solution(scope, path);
    const bool has_rate = task->problem->evolution.order == 2 && format && !format->is_array;
    const Shown shown[] = {shown_of(result->answer),
                           {result->answer->u + task->discrete->size, NULL}};
    return save_fields(scope, path, task, (Saved){shown, 1 + has_rate, has_rate});
}

/* A map over x and t takes the steps between the frames too, so that it misses no short pulse. */
static void take_picture(Film *film, const Result *result, const char *label) {
    enum { MOST_VALUES = 20000000 };
    const Settings *s = film->settings;
    const bool is_movie = has_ending(s, OPT_PLOT_SOLUTION, ".gif"),
               has_curves =
                   !is_movie && is_given(s, OPT_PLOT_SOLUTION) && result->task.problem->dim == 1;
    const bool takes_step = has_curves && !is_given(s, OPT_TIMES) &&
                            film->frames.count * task_unknowns(&result->task) < MOST_VALUES &&
                            film->pictures < MOST_ROWS;
    if (!(takes_step || (result->clock.is_at_wanted_time && (is_movie || has_curves))) ||
        !(film->picture_times = scope_grow(film->scope, film->picture_times, film->pictures,
                                           &film->picture_capacity, sizeof(double))))
        return;
    film->picture_times[film->pictures++] = result->clock.t;
    add_solution(&film->frames, result->request, &result->task, shown_of(result->answer),
                 is_movie ? AS_FRAME : AMONG_MANY, text_format(film->scope, "%s", label));
}

void film_take(Film *film, const Result *result) {
    const Settings *s = film->settings;
    WORK_SCOPE(work, film->scope);
    const char *label = text_format(&work, "t = %.5g", result->clock.t);
    take_picture(film, result, label);
    double *times =
        result->clock.is_at_wanted_time
            ? scope_grow(film->scope, film->times, film->count, &film->capacity, sizeof *times)
            : NULL;
    if (!times)
        return;
    if (has_ending(s, OPT_OUTPUT, ".pvd")) {
        output_group_begin(film->scope);
        save_state(&work, result, frame_path(&work, s->value[OPT_OUTPUT].text, film->count));
    }
    if (is_given(s, OPT_PLOT_CUT) && is_given(s, OPT_TIMES))
        add_cuts(&film->cuts, result->request, &result->task, result->answer->readings.cuts, label);
    film->times = times;
    times[film->count++] = result->clock.t;
}

static bool write_series(const Film *film, const char *path) {
    Output out;
    if (!team_member(film->scope) && output_open(film->scope, path, &out)) {
        write_collection(out.file, name_in_folder(stem_for_xml(film->scope, path)),
                         frame_ending(film->scope), film->times, film->count);
        output_close(film->scope, &out);
    }
    team_agrees(film->scope);
    return output_group_end(film->scope);
}

/* The curves of one quantity, as a map over x and t. */
static Panel map_over_time(const Film *film, size_t quantity, size_t quantities) {
    const Panel *first = &film->frames.panel[quantity];
    const size_t n = nodal_size(&first->raster);
    double *values = NEW(film->scope, double, n * film->pictures);
    if (!values)
        return *first;
    for (size_t k = 0; k < film->pictures; k++)
        vector_copy(values + k * n, first[k * quantities].raster.values, n);
    const Nodal nodal = {2,
                         {(int)n, (int)film->pictures, 1},
                         {first->raster.node[0], film->picture_times},
                         .values = values};
    const Captions captions = {.axis = {first->axis[0], "t"},
                               .value = first->value,
                               .is_square = true,
                               .window = first->box[0]};
    Panel map = panel_of_nodal(film->scope, &nodal, 2, quantities > 1 ? SMALL_RASTER : LARGE_RASTER,
                               &captions);
    map.has_fixed_span = first->has_fixed_span;
    map.span = first->has_fixed_span ? first->span : map.span;
    return map;
}

static bool plot_frames(Film *film, const char *path, const char *title) {
    const size_t quantities = film->frames.count / film->pictures;
    Panels maps = {.scope = film->scope};
    if (text_ends_with(path, ".gif"))
        return plot_movie(&film->frames, path, title);
    if (film->pictures <= MOST_PROFILES)
        return plot_panels(&film->frames, path, title);
    for (size_t q = 0; q < quantities; q++) {
        const Panel map = map_over_time(film, q, quantities);
        add_panel(&maps, &map);
    }
    return plot_panels(&maps, path, title);
}

bool film_finish(Film *film, const Result *result, Settings *rest) {
    const char *title =
        title_or(result->request, text_format(film->scope, "%.70s", result->task.name));
    Source *output = &rest->value[OPT_OUTPUT], *picture = &rest->value[OPT_PLOT_SOLUTION],
           *cuts = &rest->value[OPT_PLOT_CUT];
    if (has_ending(rest, OPT_OUTPUT, ".pvd") && write_series(film, output->text))
        output->text = NULL;
    if (film->frames.count && (film->pictures > 1 || text_ends_with(picture->text, ".gif")) &&
        plot_frames(film, picture->text, title))
        picture->text = NULL;
    if (film->cuts.count && plot_panels(&film->cuts, cuts->text, title))
        cuts->text = NULL;
    return !failed(film->scope);
}

void film_drop(Film *film) {
    output_group_end(film->scope);
}
