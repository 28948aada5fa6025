/* Reads where a run is to look: the probes, the cuts, and what a picture shows. */
#include <string.h>

#include "cli/request.h"
#include "cli/values.h"
#include "expr/definitions.h"
#include "expr/expr.h"
#include "expr/parse.h"

/* Returns how many there are, which may be more than the room. */
static int read_numbers(Names *names, Source source, double *numbers, int room) {
    enum { MOST = 6 };
    Source parts[MOST];
    const int count = source_split(names->pool->scope, source, ',', parts, MOST);
    for (int k = 0; k < min_int(count, room); k++)
        parse_constant(names, parts[k], &numbers[k]);
    return count;
}

static void read_probes(Scope *scope, Names *names, const Settings *s, Request *r) {
    const Source *sources = settings_list(scope, s, OPT_PROBE, &r->probe_count);
    Probe *probes = NEW(scope, Probe, r->probe_count);
    for (int p = 0; p < r->probe_count && !failed(scope); p++) {
        probes[p].source = sources[p];
        probes[p].coordinates = read_numbers(names, sources[p], probes[p].point, 3);
    }
    r->probes = probes;
}

static void read_cuts(Scope *scope, Names *names, const Settings *s, Request *r) {
    enum { USUAL_POINTS = 101, MOST_POINTS = 1000000 };
    const Source *sources = settings_list(scope, s, OPT_CUT, &r->cut_count);
    const int points = setting_whole(scope, s, OPT_CUT_POINTS, 2, MOST_POINTS, USUAL_POINTS);
    CutLine *cuts = NEW(scope, CutLine, r->cut_count);
    for (int c = 0; c < r->cut_count && !failed(scope); c++) {
        double ends[6] = {0};
        cuts[c] = (CutLine){sources[c], read_numbers(names, sources[c], ends, 6), .points = points};
        for (int a = 0, dim = min_int(cuts[c].coordinates / 2, 3); a < dim; a++) {
            cuts[c].from[a] = ends[a];
            cuts[c].to[a] = ends[dim + a];
        }
    }
    r->cuts = cuts;
    if (!r->cut_count && is_given(s, OPT_PLOT_CUT))
        refuse(scope, "--plot-cut draws the values along a --cut, and none is given");
}

static bool read_pair(Names *names, const Settings *s, OptionId id, double *first, double *second) {
    double pair[2] = {0};
    if (is_given(s, id) && read_numbers(names, s->value[id], pair, 2) != 2)
        refuse_at(names->pool->scope, s->value[id], NULL, "expected two numbers, %s",
                  options[id].value);
    *first = pair[0];
    *second = pair[1];
    return is_given(s, id);
}

static void read_controls(Scope *scope, Names *names, const Settings *s, Controls *c) {
    enum { MOST_CONTOURS = 200 };
    const ColumnList draw = setting_columns(scope, s, OPT_DRAW);
    double low[3] = {0}, high[3] = {0};
    *c = (Controls){.title = s->value[OPT_TITLE].text,
                    .draw = draw.name,
                    .draw_count = draw.count,
                    .window_source = s->value[OPT_WINDOW],
                    .contours = setting_whole(scope, s, OPT_CONTOURS, 0, MOST_CONTOURS, USUAL),
                    .has_edges = setting_choice(scope, s, OPT_EDGES, 0)};
    c->has_view = read_pair(names, s, OPT_VIEW, &c->azimuth, &c->elevation);
    if (read_pair(names, s, OPT_RANGE, &c->range.low, &c->range.high) &&
        !(c->range.low < c->range.high))
        refuse_at(scope, s->value[OPT_RANGE], NULL, "the lower bound must be below the upper one");
    c->window_dim =
        is_given(s, OPT_WINDOW) ? read_intervals(names, s->value[OPT_WINDOW], low, high) : 0;
    for (int a = 0; a < c->window_dim; a++)
        c->window[a] = (Interval){low[a], high[a]};
}

void read_places(Scope *scope, const Settings *s, Request *r) {
    const int count = r->problem.let_count;
    WORK_SCOPE(work, scope);
    Names names = {pool_create(&work), .dim = 3, .definitions = NEW(&work, Definition, count),
                   .definition_count = count};
    if (failed(scope))
        return;
    for (int k = 0; k < count; k++)
        names.definitions[k] = r->problem.lets[k];
    if (!r->matrix.path) {
        read_probes(scope, &names, s, r);
        read_cuts(scope, &names, s, r);
    }
    const Definition *continued = r->course.name ? definition_named(&names, r->course.name) : NULL;
    if (continued && continued->state == DEFINITION_PARSED)
        refuse(scope,
               "a probe or a cut cannot move with %s as that is continued; use a measure with "
               "at(), or a study",
               continued->name);
    read_controls(scope, &names, s, &r->picture);
}
