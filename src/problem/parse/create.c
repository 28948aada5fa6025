#include "problem/parse/create.h"

#include "base/file.h"
#include "expr/expr.h"
#include "geometry/mesh/locate.h"
#include "problem/inspect/inspect.h"
#include "problem/parse/stages.h"

#include <string.h>

/* What problem_create works with. The files are read once, and the text is parsed twice: first
 * to learn the dimension, which laplace() and div() need. */
typedef struct {
    const ProblemText *text;
    Problem *problem;
    Names names;
    DataFiles files;
} ProblemReader;

static bool define_names(ProblemReader *reader) {
    const ProblemText *text = reader->text;
    Problem *problem = reader->problem;
    Scope *scope = problem->pool->scope;
    const Source exact = text->exact.text ? text->exact : text->manufacture;
    Definition *all =
        NEW(scope, Definition, text->let_count + 2 + text->measure_count + text->field_count);
    Names *names = &reader->names;
    *names = (Names){.pool = problem->pool,
                     .dim = 3,
                     .pads = true,
                     .has_time = text->time.text || text->is_for_modes,
                     .coordinates = text->coordinates,
                     .domain_call = group_call,
                     .domain = problem,
                     .definitions = all,
                     .unknowns = problem->unknown,
                     .unknown_count = problem->unknown_count};
    const char *eigenvalue = eigenvalue_name(text, problem);
    for (int i = 0; all && i < text->let_count; i++) {
        if (is_reserved_name(names, text->lets[i].name))
            return refuse_at(scope, text->lets[i].source, NULL,
                             "'%s' cannot be the name of a definition", text->lets[i].name);
        if (!eigenvalue || strcmp(text->lets[i].name, eigenvalue) != 0)
            all[names->definition_count++] = text->lets[i];
    }
    if (all && exact.text && !is_assignment(exact.text))
        all[names->definition_count++] = (Definition){"exact", .source = exact};
    for (int i = 0; all && i < names->definition_count; i++)
        if (all[i].argument_count) {
            if (text->parameter && strcmp(all[i].name, text->parameter) == 0)
                return refuse_at(scope, all[i].source, NULL,
                                 "'%s' takes arguments, so it cannot be continued", all[i].name);
        } else if (text->parameter && strcmp(all[i].name, text->parameter) == 0) {
            pool_set_parameter(problem->pool, CONTINUED_PARAMETER, text->parameter_value);
            all[i].value = scalar_value(expr_parameter(problem->pool, CONTINUED_PARAMETER));
            all[i].state = DEFINITION_GIVEN;
        } else if (all[i].source.text[0] == '@') {
            all[i].value = data_value(&reader->files, all[i].source, NULL);
            all[i].state = DEFINITION_GIVEN;
        }
    if (eigenvalue && is_reserved_name(names, eigenvalue))
        return refuse_at(scope, text->eigenvalue, NULL,
                         "'%.60s' cannot be the name of the eigenvalue", eigenvalue);
    if (all && eigenvalue)
        all[names->definition_count++] =
            (Definition){eigenvalue, .source = {.text = eigenvalue}, .state = DEFINITION_GIVEN,
                         .value = scalar_value(expr_parameter(problem->pool, EIGEN_PARAMETER))};
    return !failed(scope);
}

/* Measures may be complex in a real problem. */
static bool find_complex(ProblemReader *reader) {
    const ProblemText *text = reader->text;
    Names *names = &reader->names;
    const Source single[] = {text->boundary, text->exact, text->manufacture, text->initial,
                             text->weight};
    const struct {
        const Source *sources;
        int count;
    } lists[] = {{single, COUNT_OF(single)},
                 {text->equations, text->equation_count},
                 {text->side, SIDE_COUNT},
                 {text->on, text->on_count}};
    bool found = reader->files.has_complex;
    for (int l = 0; l < COUNT_OF(lists); l++)
        for (int k = 0; k < lists[l].count; k++)
            found |= mentions_i(names, lists[l].sources[k]);
    for (int k = 0; k < text->let_count; k++)
        found |= mentions_i(names, text->lets[k].source);
    return !found || make_complex(names, reader->problem);
}

/* Parses the definitions in their order, so that a long chain of them does not nest. */
static bool parse_definitions(Names *names, int dim) {
    names->dim = min_int(dim, most_axes(names->coordinates));
    for (int i = 0; i < names->definition_count; i++)
        if (names->definitions[i].state != DEFINITION_GIVEN)
            names->definitions[i].state = DEFINITION_NEW;
    for (int i = 0; i < names->definition_count; i++)
        definition_value(names, &names->definitions[i]);
    names->dim_needed = 1;
    return !failed(names->pool->scope);
}

/* Parses all that may tell the dimension, and drops the results. */
static void parse_everything(Names *names, const ProblemText *text) {
    const Source terms[] = {text->exact, text->manufacture, text->region, text->initial};
    for (int e = 0; e < text->equation_count; e++)
        parse_equations(names, text->equations[e], &(Equations){0});
    for (int i = 0; i < COUNT_OF(terms); i++)
        if (terms[i].text && terms[i].text[0] != '@' && is_assignment(terms[i].text))
            parse_equations(names, terms[i], &(Equations){0});
        else if (terms[i].text && terms[i].text[0] != '@')
            parse_value(names, terms[i]);
    for (int side = 0; side <= SIDE_COUNT; side++) {
        const Source source = side < SIDE_COUNT ? text->side[side] : text->boundary;
        if (source.text && is_assignment(source.text) && !strstr(source.text, "free"))
            parse_equations(names, source, &(Equations){0});
        if (side < SIDE_COUNT && (source.text || text->map[side / 2].text))
            names->dim_needed = max_int(names->dim_needed, side / 2 + 1);
    }
}

static bool fits_in(Names *names, const ProblemText *text, int dim) {
    Trial trial;
    trial_begin(names->pool->scope, &trial);
    names->pads = false;
    if (parse_definitions(names, dim))
        parse_everything(names, text);
    return trial_end(&trial, EXCUSE_INPUT);
}

/* The dimension that the names and keys ask for, when no domain is given. Vectors of three ask for
 * space. */
static int implied_dim(Names *names, const ProblemText *text) {
    parse_everything(names, text);
    const int dim = names->coordinates == POLAR ? 2 : names->dim_needed;
    return dim == 2 && !names->coordinates && !failed(names->pool->scope) &&
                   !fits_in(names, text, 2) && fits_in(names, text, 3)
               ? 3
               : dim;
}

/* The default has as many cells along each axis. On a slender solid they are so long that multigrid
 * crawls, and the answer is poor. The advice is for cubes, two or more across. */
static void warn_of_long_cells(const Problem *problem) {
    enum { MOST_STRETCH = 8, MOST_CELLS_ALONG = 200 };
    double side[3];
    int cells[3];
    for (int a = 0; a < 3; a++)
        side[a] = problem->high[a] - problem->low[a];
    const double longest = fmax(side[0], fmax(side[1], side[2])),
                 shortest = fmin(side[0], fmin(side[1], side[2]));
    for (int a = 0; a < 3; a++)
        cells[a] = (int)fmax(2, round(side[a] / fmax(shortest / 2, longest / MOST_CELLS_ALONG)));
    if (longest > MOST_STRETCH * shortest)
        warn(problem->pool->scope,
             "the default cells are %.0f times as long as they are thick, so this may be slow; try "
             "--n %dx%dx%d",
             longest / shortest, cells[0], cells[1], cells[2]);
}

static bool read_box(Names *names, const ProblemText *text, Problem *problem) {
    Scope *scope = problem->pool->scope;
    const int counts = text->n.text ? read_cells(names, text->n, problem) : 1;
    const int refinements = read_refinements(names, text->refine);
    problem->dim = text->domain.text
                       ? read_intervals(names, text->domain, problem->low, problem->high)
                       : max_int(implied_dim(names, text), counts);
    if (failed(scope))
        return false;
    if (counts > 1 && counts != problem->dim)
        return refuse_at(scope, text->n, NULL,
                         "n has %d numbers, but the problem is %d-dimensional", counts,
                         problem->dim);
    problem->is_on_mesh = problem_is_system(problem) || text->on_count ||
                          (text->least_mesh_dim && problem->dim >= text->least_mesh_dim);
    if (problem->dim == 3 && problem->unknown_count >= 3 && !text->n.text)
        warn_of_long_cells(problem);
    const int usual_in_3d = problem->is_on_mesh ? 16 : 32;
    for (int a = 0; a < 3; a++) {
        if (a >= problem->dim)
            problem->cells[a] = 0;
        else if (!text->n.text)
            problem->cells[a] = (problem->dim == 3 ? usual_in_3d : 64) / (text->degree > 2 ? 2 : 1);
        if (problem->cells[a] > MAX_CELLS >> refinements)
            return refuse_at(scope, text->refine, NULL,
                             "the grid would have more than %d intervals", MAX_CELLS);
        problem->cells[a] <<= refinements;
    }
    return true;
}

static bool shape_holds(const void *mesh, const double point[3]) {
    return mesh_holds(mesh, point);
}

static bool read_shape(Names *names, const ProblemText *text, Problem *problem) {
    static const char *const ordinal[] = {"first", "second", "third"};
    problem->is_on_mesh = has_own_mesh(text);
    if (!parse_definitions(names, 3) ||
        !(problem->is_on_mesh ? read_mesh : read_box)(names, text, problem))
        return false;
    if (!settle_coordinates(text, problem))
        return false;
    for (int a = problem->dim; a < 3; a++) {
        const int low = 2 * a;
        const Source keys[] = {text->side[low], text->side[low + 1], text->map[a]};
        for (int i = 0; i < COUNT_OF(keys); i++)
            if (keys[i].text)
                return refuse_at(problem->pool->scope, keys[i], NULL,
                                 "the domain has no %s direction",
                                 problem->coordinates ? ordinal[a] : axis_name(CARTESIAN, a));
    }
    Extent *extent = &problem->pool->extent;
    *extent = (Extent){.dim = problem->dim,
                       .axes = axis_names(problem->coordinates),
                       .within = ONE,
                       .holds = problem->mesh ? shape_holds : NULL,
                       .shape = problem->mesh};
    memcpy(extent->low, problem->low, sizeof extent->low);
    memcpy(extent->high, problem->high, sizeof extent->high);
    /* The first release let a short vector stand for one that ends in zeros. */
    names->pads = !problem->is_on_mesh || problem->coordinates;
    names->has_normal = problem->is_on_mesh;
    return parse_definitions(names, problem->dim) &&
           (problem->mesh || read_maps(names, text, problem));
}

/* A file holds the unknowns of a system by name, and a wave's rates as u_t. */
static bool read_functions(ProblemReader *reader, Source source, Expr *values) {
    Problem *problem = reader->problem;
    const Names *names = &reader->names;
    const int parts = parts_of_unknown(problem);
    Expr *rates = values == problem->initials && problem->evolution.order
                      ? problem->evolution.initial_rates
                      : NULL;
    if (!source.text || source.text[0] != '@')
        return read_known_functions(&reader->names, source, values, rates);
    const int mark = inputs_mark(problem->pool->scope);
    for (int k = 0; k < names->unknown_count; k++) {
        const char *name = names->unknowns[k];
        Value v = data_value(&reader->files, source, names->unknown_count > 1 ? name : NULL), rate;
        if (value_is_complex(&v) && !problem->is_complex)
            return refuse_at(
                problem->pool->scope, source, NULL,
                "this file is complex, and the equation is real; write + 0i in the equation");
        const bool has_rate =
            rates && optional_data(&reader->files, source,
                                   text_format(problem->pool->scope, "%s_t", name), &rate);
        for (int part = 0; part < parts; part++) {
            values[parts * k + part] = (part ? v.im : v.e)[0];
            if (has_rate)
                rates[parts * k + part] = (part ? rate.im : rate.e)[0];
        }
    }
    if (values == problem->initials && !problem->evolution.order) /* a guess may be replaced */
        inputs_forget_since(problem->pool->scope, mark);
    return !failed(problem->pool->scope);
}

static bool read_known(ProblemReader *reader) {
    const ProblemText *text = reader->text;
    Problem *problem = reader->problem;
    Pool *pool = problem->pool;
    Expr *manufactured = NEW(pool->scope, Expr, MAX_UNKNOWNS);
    for (int field = 0; manufactured && field < MAX_UNKNOWNS; field++)
        manufactured[field] = problem->initials[field] = problem->evolution.initial_rates[field] =
            NO_EXPR;
    if (!manufactured || !read_functions(reader, text->manufacture, manufactured))
        return false;
    for (int field = 0; text->manufacture.text && field < problem->unknown_count; field++)
        if (manufactured[field] == NO_EXPR)
            return refuse_at(pool->scope, text->manufacture, NULL, "this gives no %s",
                             problem->unknown[field]);
    problem->manufactured = text->manufacture.text ? manufactured : NULL;
    memcpy(problem->exacts, manufactured, sizeof problem->exacts);
    if (text->region.text && problem->is_on_mesh)
        return refuse_at(
            pool->scope, text->region, NULL,
            "a region needs one real unknown and --discretization fd; for elements, give "
            "the shape as a geometry");
    problem->region = text->region.text && text->region.text[0] == '@'
                          ? data_value(&reader->files, text->region, NULL).e[0]
                          : read_known_function(&reader->names, text->region);
    pool->extent.within = problem->region == NO_EXPR ? ONE : problem->region;
    return read_functions(reader, text->exact, problem->exacts) &&
           read_functions(reader, text->initial, problem->initials) && place_data(&reader->files);
}

Problem *problem_create(Scope *scope, const ProblemText *text) {
    Problem *problem = NEW(scope, Problem, 1);
    Pool *pool = pool_create(scope);
    if (!problem || !pool)
        return NULL;
    *problem = (Problem){.name = text->name,
                         .pool = pool,
                         .high = {1, 1, 1},
                         .map = {NO_EXPR, NO_EXPR, NO_EXPR},
                         .coordinates = text->coordinates,
                         .homogeneous = text->homogeneous};
    if (text->levels)
        memcpy(problem->level, text->levels, sizeof problem->level);
    ProblemText whole = *text;
    if (!text->equation_count) {
        whole.equations = &text->equation;
        whole.equation_count = 1;
    }
    ProblemReader reader = {.text = &whole,
                            .problem = problem,
                            .files = {.text = &whole, .problem = problem, .names = &reader.names}};
    Names *names = &reader.names;
    if (!read_unknowns(scope, text->unknowns, problem) || !define_names(&reader) ||
        !find_complex(&reader) || !read_shape(names, &whole, problem) ||
        !read_time(names, &whole, problem) || !read_known(&reader) ||
        !read_equation(names, &whole, problem))
        return NULL;
    /* The sign of each equation is set before the conditions say where the unknowns lie. A law such
     * as 1/(T - 50) has another sign there than at 0. */
    double levels[MAX_UNKNOWNS] = {0};
    if (problem->is_on_mesh && problem->nonlinear && !text->levels &&
        signs_change_at_levels(problem, levels)) {
        whole.levels = levels;
        return problem_create(scope, &whole);
    }
    if (!settle_rates(problem, text->is_for_modes) || !read_eigenvalue(names, text, problem))
        return NULL;
    if (problem->needs_mesh) {
        whole.least_mesh_dim = 1;
        return problem_create(scope, &whole);
    }
    problem->homogeneous &= !(text->is_for_modes && problem->nonlinear);
    /* Fourier collocation has even spacing. */
    for (int a = 0; text->chebyshev_nodes && a < problem->dim; a++)
        problem->map[a] = problem->periodic[a] ? NO_EXPR : problem->map[a];
    if (problem->homogeneous && problem->nonlinear)
        refuse_at(scope, problem->source, NULL,
                  "this needs a linear problem, and the equation or a condition is nonlinear");
    for (int field = 0; problem->homogeneous && field < problem->unknown_count; field++)
        problem->exacts[field] = ZERO;
    names->has_normal = true;
    if ((text->measure_count || text->field_count || text->until.text) && !failed(scope) &&
        parse_definitions(names, problem->dim))
        read_results(names, text, problem);
    problem->has_frozen_parameter = names->has_frozen_parameter;
    for (int a = 0; a < problem->dim; a++)
        problem->has_frozen_parameter |= pool->data_count && problem->map[a] != NO_EXPR;
    return !failed(scope) && check_no_delta_is_left(problem) ? problem : NULL;
}

/* The signs, the pairing and the scales of a system go by the values of its coefficients. */
bool problem_set_parameter(const Problem *problem, double value) {
    if (problem->has_frozen_parameter || problem_is_system(problem))
        return false;
    const double before = problem->pool->parameter[CONTINUED_PARAMETER];
    pool_set_parameter(problem->pool, CONTINUED_PARAMETER, value);
    if (typical_diffusion(problem) >= 0)
        return true;
    pool_set_parameter(problem->pool, CONTINUED_PARAMETER, before);
    return false;
}
