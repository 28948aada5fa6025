#include <limits.h>

#include "cli/request.h"
#include "cli/values.h"
#include "expr/parse.h"

enum { MOST_SWEEPS = 1000, MOST_LEVELS = 100, MOST_SHIFTS = 64 };

/* A choice past the rows of its own table is a smoother. */
static int choice_or_smoother(Scope *scope, const Settings *s, OptionId id, int fallback,
                              const Smoother **smoother) {
    const Family *family = options[id].family;
    const int index = setting_choice(scope, s, id, fallback);
    if (index >= family->count)
        *smoother = (const void *)family_row(family, index);
    return min_int(index, family->count);
}

static Interval read_interval(Scope *scope, Source source) {
    double ends[3];
    if (!source.text)
        return (Interval){0};
    if (point_of(scope, source, ends) != 2 || !(ends[0] >= 0 && ends[1] > ends[0]))
        refuse_at(scope, source, NULL, "expected A,B with 0 <= A < B");
    return (Interval){ends[0], ends[1]};
}

static void read_blocks(Scope *scope, Source source, int blocks[3]) {
    Source parts[3];
    const int count = source.text ? source_split(scope, source, 'x', parts, 3) : 0;
    for (int a = 0; a < count && !failed(scope); a++) {
        const double value = a < 3 ? number_of(scope, parts[a]) : 0;
        if (value >= 1 && value <= INT_MAX && value == floor(value))
            blocks[a] = (int)value;
        else
            refuse_at(scope, source, NULL,
                      "expected a count of blocks, or one for each axis, as in 8x8");
    }
}

static void read_cycle(Scope *scope, const Settings *s, MultigridOptions *o) {
    const int smoother = setting_choice(scope, s, OPT_SMOOTHER, UNNAMED),
              sweeps = setting_whole(scope, s, OPT_SWEEPS, 0, MOST_SWEEPS, UNNAMED);
    o->cycle = setting_choice(scope, s, OPT_CYCLE, UNNAMED);
    o->smoother = smoother == UNNAMED ? NULL : &smoothers[smoother];
    o->pre = setting_whole(scope, s, OPT_PRE, 0, MOST_SWEEPS, sweeps);
    o->post = setting_whole(scope, s, OPT_POST, 0, MOST_SWEEPS, sweeps);
    o->levels = setting_whole(scope, s, OPT_LEVELS, 1, MOST_LEVELS, 0);
    o->coarsest_points = (size_t)setting_whole(scope, s, OPT_COARSEST, 1, INT_MAX, 0);
    o->restriction = setting_choice(scope, s, OPT_RESTRICTION, UNNAMED);
    o->interpolation = setting_choice(scope, s, OPT_INTERPOLATION, UNNAMED);
    o->fmg_interpolation = setting_choice(scope, s, OPT_FMG_INTERPOLATION, UNNAMED);
    o->coarse = setting_choice(scope, s, OPT_COARSE, UNNAMED);
    o->coarsening = setting_choice(scope, s, OPT_COARSENING, UNNAMED);
    if (o->cycle == CYCLE_TWO_GRID && o->levels && o->levels != 2)
        refuse(scope, "--cycle two-grid has 2 levels, but --levels asks for %d", o->levels);
}

static void read_relaxation(Scope *scope, const Settings *s, Method *m) {
    if (is_given(s, OPT_OMEGA))
        m->omega_rule = setting_is(s, OPT_OMEGA, "auto") ? OMEGA_BEST : OMEGA_GIVEN;
    m->mg.omega =
        m->omega_rule == OMEGA_GIVEN ? setting_number(scope, s, OPT_OMEGA, MISSING) : MISSING;
    if (m->mg.omega == 0 || (m->mg.omega < 0 && m->solver != SOLVER_RICHARDSON))
        refuse_at(scope, s->value[OPT_OMEGA], NULL, "omega must be positive");
    m->mg.ordering = setting_choice(scope, s, OPT_ORDERING, UNNAMED);
    m->mg.degree = setting_whole(scope, s, OPT_DEGREE, 1, MOST_SWEEPS, 0);
    m->mg.interval = read_interval(scope, s->value[OPT_INTERVAL]);
    if (solver_kinds[m->solver].step && !(solver_kinds[m->solver].traits & IS_EXACT))
        m->extrapolation = setting_is(s, OPT_EXTRAPOLATE, "auto")
                               ? MISSING
                               : setting_number(scope, s, OPT_EXTRAPOLATE, 0);
    if (m->extrapolation < 0 || setting_is(s, OPT_EXTRAPOLATE, "0"))
        refuse_at(scope, s->value[OPT_EXTRAPOLATE], NULL, "the factor must be positive");
}

Method read_method(Scope *scope, const Settings *s) {
    Method m = method_unnamed();
    m.precond = choice_or_smoother(scope, s, OPT_PRECOND, UNNAMED, &m.sweeper);
    m.solver = choice_or_smoother(scope, s, OPT_SOLVER, SOLVER_AUTO, &m.sweeper);
    m.restart = setting_whole(scope, s, OPT_RESTART, 0, INT_MAX, UNNAMED);
    m.amg = setting_choice(scope, s, OPT_AMG, UNNAMED);
    m.shifts = setting_whole(scope, s, OPT_SHIFTS, 1, MOST_SHIFTS, 0);
    m.overlap = setting_whole(scope, s, OPT_OVERLAP, 0, INT_MAX / 4, UNNAMED);
    read_blocks(scope, s->value[OPT_BLOCKS], m.blocks);
    read_relaxation(scope, s, &m);
    read_cycle(scope, s, &m.mg);
    m.strength = setting_number(scope, s, OPT_STRENGTH, MISSING);
    if (m.strength < 0 || m.strength > 1)
        refuse_at(scope, s->value[OPT_STRENGTH], NULL, "the threshold is a share, from 0 to 1");
    m.fills = is_given(s, OPT_DROP_TOL);
    if ((m.drop_tolerance = setting_number(scope, s, OPT_DROP_TOL, 0)) < 0)
        refuse_at(scope, s->value[OPT_DROP_TOL], NULL, "the drop tolerance cannot be negative");
    return m;
}
