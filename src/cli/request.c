#include "cli/request.h"

#include "cli/values.h"
#include "io/formats/formats.h"
#include "run/discretizations.h"

#include <limits.h>
#include <string.h>

/* As the manual states them. */
static const double default_tolerance = 1e-8, default_error_share = 1e-7,
                    default_time_tolerance = 1e-5;

static Limits read_limits(Scope *scope, const Settings *s, const Method *method) {
    const bool exactly = is_given(s, OPT_ITERATIONS);
    const bool is_left_to_us = method->solver == SOLVER_AUTO && !is_given(s, OPT_TOL);
    const Limits limits = {
        .tolerance = setting_number(scope, s, OPT_TOL, default_tolerance),
        .iterations = setting_whole(scope, s, exactly ? OPT_ITERATIONS : OPT_MAX_ITERATIONS, 0,
                                    2000000000, -1),
        .exactly = exactly,
        .error_share = is_left_to_us ? default_error_share : 0,
        .error_by_size = is_given(s, OPT_MATRIX)};
    if (limits.tolerance < 0 || limits.tolerance >= 1)
        refuse_at(scope, s->value[OPT_TOL], NULL,
                  "the tolerance is relative, so it must be at least 0 and below 1");
    return limits;
}

static GuessKind read_guess(const Settings *s) {
    if (!is_given(s, OPT_INITIAL))
        return GUESS_UNNAMED;
    if (setting_is(s, OPT_INITIAL, "zero"))
        return GUESS_ZERO;
    return setting_is(s, OPT_INITIAL, "random") ? GUESS_RANDOM : GUESS_GIVEN;
}

static void read_discretization(Scope *scope, const Settings *s, Request *r) {
    const int named = setting_choice(scope, s, OPT_DISCRETIZATION, UNNAMED);
    r->discretization =
        named == UNNAMED ? NULL : (const void *)family_row(&discretization_family, named);
    r->scheme = setting_choice(scope, s, OPT_SCHEME, UNNAMED);
    r->neumann = (Neumann)setting_choice(scope, s, OPT_NEUMANN, NEUMANN_GHOST);
    r->improvement = setting_choice(scope, s, OPT_IMPROVE, UNNAMED);
    r->coefficients = setting_choice(scope, s, OPT_COEFFICIENTS, UNNAMED);
    if (!is_given(s, OPT_DELTA) || setting_is(s, OPT_DELTA, "auto"))
        return;
    r->delta_rule = setting_is(s, OPT_DELTA, "coth") ? DELTA_COTH : DELTA_GIVEN;
    if (r->delta_rule == DELTA_GIVEN && (r->delta = setting_number(scope, s, OPT_DELTA, 0)) < 0)
        refuse_at(scope, s->value[OPT_DELTA], NULL, "delta cannot be negative");
}

static void read_course(Scope *scope, const Settings *s, Request *r) {
    Source name, list;
    r->course.is_branch = is_given(s, OPT_FOLLOW);
    const Source given = s->value[r->course.is_branch ? OPT_FOLLOW : OPT_CONTINUE];
    if (!given.text || !split_assignment(scope, given, &name, &list))
        return;
    const Source *items = list_of(scope, list, &r->course.count);
    double *values = NEW(scope, double, r->course.count);
    for (int v = 0; items && values && v < r->course.count; v++)
        values[v] = number_of(scope, items[v]);
    if (r->course.is_branch && !failed(scope) && (r->course.count != 2 || values[0] == values[1]))
        refuse_at(scope, given, NULL, "expected NAME = A, B, with two different values");
    if (r->course.is_branch && (is_given(s, OPT_CONTINUE) || r->accuracy > 0))
        refuse_at(scope, given, NULL,
                  "a branch is followed on one grid, with no --continue or --accuracy");
    if (r->course.is_branch && r->method.solver == SOLVER_FAS)
        refuse_at(scope, given, NULL,
                  "a branch is followed by Newton's method, and not by fas; use --solver mg, or "
                  "--continue");
    r->course.name = name.text;
    r->course.values = values;
    find_definition(scope, r->problem.lets, r->problem.let_count, name);
}

static void read_march(Scope *scope, const Settings *s, Request *r) {
    MarchOptions *o = &r->march;
    r->is_in_time = is_given(s, OPT_TIME) && !setting_is(s, OPT_TIME, "steady");
    o->stepper = usual_stepper + max_int(setting_choice(scope, s, OPT_STEPPER, 0), 0);
    o->steps = setting_whole(scope, s, OPT_STEPS, 1, INT_MAX, 0);
    o->dt = setting_number(scope, s, OPT_DT, 0);
    o->tolerance = setting_number(scope, s, OPT_TIME_TOL, default_time_tolerance);
    if (is_given(s, OPT_DT) && (o->steps || !(o->dt > 0)))
        refuse_at(scope, s->value[OPT_DT], NULL,
                  "dt must be positive, and takes the place of steps");
    if (!(o->tolerance >= ROUNDING && o->tolerance < 1))
        refuse_at(scope, s->value[OPT_TIME_TOL], NULL, "this must be from 1e-12 to below 1");
    const Source *items =
        is_given(s, OPT_TIMES) ? list_of(scope, s->value[OPT_TIMES], &o->time_count) : NULL;
    double *times = items ? NEW(scope, double, o->time_count) : NULL;
    for (int k = 0; times && k < o->time_count; k++)
        times[k] = number_of(scope, items[k]);
    o->times = times;
    r->checkpoint = s->value[OPT_CHECKPOINT].text;
    r->resume = s->value[OPT_RESUME].text;
    if (r->is_in_time && (r->checkpoint || r->resume) && r->accuracy > 0)
        refuse(scope, "--accuracy runs the whole time on several meshes, so it has no --checkpoint "
                      "or --resume");
}

/* Where the second axis is called z, map-z is another name for its map. */
static void move_map_of_z(Scope *scope, ProblemText *text) {
    if (!text->map[2].text || strcmp(axis_name(text->coordinates, 1), "z") != 0)
        return;
    if (text->map[1].text && !text->map[1].line == !text->map[2].line)
        refuse_at(scope, text->map[2], NULL, "map-y grades z here too; give one of them");
    if (!text->map[1].text || text->map[1].line)
        text->map[1] = text->map[2];
    text->map[2] = (Source){0};
}

static void read_problem(Scope *scope, const Settings *s, Request *r) {
    const Source *v = s->value;
    ProblemText *text = &r->problem;
    if (!is_given(s, OPT_EQUATION) && is_given(s, OPT_PROBLEM))
        refuse(scope, "%s has no equation", v[OPT_PROBLEM].text);
    if (!is_given(s, OPT_EQUATION))
        refuse(scope,
               "no problem was given: name a file, or use --problem, --equation or --matrix");
    read_discretization(scope, s, r);
    text->name = is_given(s, OPT_PROBLEM) ? v[OPT_PROBLEM].text : v[OPT_EQUATION].text;
    text->equation = v[OPT_EQUATION];
    text->domain = v[OPT_DOMAIN];
    memcpy(text->side, &v[OPT_LEFT], sizeof text->side);
    text->boundary = v[OPT_BOUNDARY];
    text->exact = v[OPT_EXACT];
    text->manufacture = v[OPT_MANUFACTURE];
    text->n = v[OPT_N];
    memcpy(text->map, &v[OPT_MAP_X], sizeof text->map);
    text->region = v[OPT_REGION];
    text->unknowns = v[OPT_UNKNOWNS];
    if (is_given(s, OPT_UNKNOWNS))
        text->equations = settings_list(scope, s, OPT_EQUATION, &text->equation_count);
    text->on = settings_list(scope, s, OPT_ON, &text->on_count);
    text->measures = settings_list(scope, s, OPT_MEASURE, &text->measure_count);
    text->fields = settings_list(scope, s, OPT_FIELD, &text->field_count);
    text->mesh = v[OPT_MESH];
    text->geometry = v[OPT_GEOMETRY];
    text->scale = v[OPT_SCALE];
    text->parts = settings_list(scope, s, OPT_PART, &text->part_count);
    text->size = v[OPT_SIZE];
    text->refine = v[OPT_REFINE];
    read_march(scope, s, r);
    text->time = v[OPT_TIME];
    text->until = v[OPT_UNTIL];
    text->coordinates = (Coordinates)setting_choice(scope, s, OPT_COORDINATES, CARTESIAN);
    move_map_of_z(scope, text);
    text->weight = v[OPT_WEIGHT];
    text->eigenvalue = v[OPT_EIGENVALUE];
    text->chebyshev_nodes = r->discretization && r->discretization->chebyshev_nodes;
    if (r->discretization && r->discretization->element && !r->discretization->lumps)
        text->least_mesh_dim = r->discretization->max_dim + 1;
    text->degree = r->discretization ? nodes_per_cell(r->discretization) : 2;
    text->meshes = s->meshes;
    text->read_mesh = load_mesh;
    text->make_mesh = make_mesh;
    text->read_cad = read_cad;
    text->read_data = load_field;
    text->lets = settings_definitions(scope, s, &text->let_count);
}

static void read_matrix(Scope *scope, const Settings *s, Request *r) {
    if (is_given(s, OPT_EQUATION))
        refuse(scope,
               "--matrix takes the place of a problem or an equation; give only one of them");
    r->matrix = (MatrixInput){.path = s->value[OPT_MATRIX].text,
                              .loaded = s->matrix,
                              .rhs_path = s->value[OPT_RHS].text,
                              .mass = s->value[OPT_MASS]};
}

bool read_request(Scope *scope, const Settings *s, Request *r) {
    *r = (Request){.improvement = UNNAMED, .guess = read_guess(s)};
    r->method = read_method(scope, s);
    r->limits = read_limits(scope, s, &r->method);
    r->jacobian_free = setting_choice(scope, s, OPT_JACOBIAN, 0) == 1;
    r->backtrack = setting_choice(scope, s, OPT_LINE_SEARCH, 0) == 0;
    r->seed = (unsigned long)setting_whole(scope, s, OPT_SEED, 0, INT_MAX, 1);
    r->modes.method = setting_choice(scope, s, OPT_METHOD, 0);
    r->modes.count = setting_whole(scope, s, OPT_COUNT, 1, 100000, 0);
    r->modes.which = setting_choice(scope, s, OPT_WHICH, UNNAMED);
    r->modes.is_untransformed = setting_choice(scope, s, OPT_TRANSFORM, 0) == 1;
    r->keeps_inner_histories = is_given(s, OPT_INNER);
    r->wants_algebraic_error = is_given(s, OPT_ALGEBRAIC_ERROR);
    const double complex shift =
        is_given(s, OPT_SHIFT) ? complex_number_of(scope, s->value[OPT_SHIFT]) : MISSING;
    r->modes.shift = creal(shift);
    r->modes.shift_imag = cimag(shift);
    r->problem.homogeneous = is_given(s, OPT_HOMOGENEOUS);
    r->problem.is_for_stability = is_given(s, OPT_STABILITY);
    r->estimate = (EstimateRule)setting_choice(scope, s, OPT_ESTIMATE, ESTIMATE_AUTO);
    /* Other cells would need the past of a resumed run, and a team cannot compare two meshes. */
    if (r->estimate == ESTIMATE_AUTO && (is_given(s, OPT_RESUME) || scope->context->team))
        r->estimate = ESTIMATE_OFF;
    r->accuracy = setting_number(scope, s, OPT_ACCURACY, 0);
    r->max_unknowns = setting_whole(scope, s, OPT_MAX_UNKNOWNS, 1, INT_MAX, 0);
    if (is_given(s, OPT_ACCURACY) && !(r->accuracy > 0 && r->accuracy < 1))
        refuse_at(scope, s->value[OPT_ACCURACY], NULL,
                  "the accuracy is relative, so it must be between 0 and 1");
    if (r->guess == GUESS_GIVEN)
        r->problem.initial = s->value[OPT_INITIAL];
    if (is_given(s, OPT_MATRIX))
        read_matrix(scope, s, r);
    else
        read_problem(scope, s, r);
    if (!failed(scope))
        read_course(scope, s, r);
    if (!failed(scope))
        read_places(scope, s, r);
    return !failed(scope);
}

void ask_for_modes(Request *r) {
    r->wants_modes = r->problem.homogeneous = r->problem.is_for_modes = true;
    r->is_in_time = false;
}
