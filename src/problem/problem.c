#include "problem/problem.h"

#include "base/numeric.h"
#include "expr/calculus.h"
#include "expr/parse.h"
#include "problem/domain.h"
#include "problem/ellipticity.h"
#include "problem/equation.h"

#include <string.h>

/* What problem_create works with. The files are read once, and the text is parsed twice: first
 * to learn the dimension, which laplace() and div() need. */
typedef struct {
    const ProblemText *text;
    Problem *problem;
    Names names;
    Nodal *data[MAX_DATA_FILES];
    Source data_source[MAX_DATA_FILES];
} ProblemReader;

const char *data_path(Scope *scope, Source source) {
    const char *path = source.text + 1, *slash = source.line ? strrchr(source.file, '/') : NULL;
    if (!slash || path[0] == '/')
        return path;
    return text_format(scope, "%.*s/%s", (int)(slash - source.file), source.file, path);
}

static Expr data_value(ProblemReader *reader, Source source) {
    Pool *pool = reader->problem->pool;
    const int index = pool->data_count;
    if (index == MAX_DATA_FILES) {
        refuse_at(pool->scope, source, NULL, "more than the limit of %d data files",
                  MAX_DATA_FILES);
        return ZERO;
    }
    reader->data[index] = reader->text->read_data(pool->scope, data_path(pool->scope, source));
    reader->data_source[index] = source;
    if (!reader->data[index])
        return ZERO;
    pool->data[pool->data_count++] = reader->data[index];
    return expr_node(pool, OP_DATA, index, expr_variable(pool, VAR_X), expr_variable(pool, VAR_Y),
                     expr_variable(pool, VAR_Z));
}

/* Data without coordinates covers the domain, on a grid like the problem's. */
static bool place_data(ProblemReader *reader) {
    const Problem *problem = reader->problem;
    Scope *scope = problem->pool->scope;
    for (int d = 0; d < problem->pool->data_count; d++) {
        Nodal *data = reader->data[d];
        const Source source = reader->data_source[d];
        /* A matrix holds a 3D solution with its planes side by side. */
        if (problem->dim == 3 && data->dim == 2 && !data->node[0] &&
            data->count[1] == (problem->cells[1] + 1.0) * (problem->cells[2] + 1.0))
            *data = (Nodal){3,
                            {data->count[0], problem->cells[1] + 1, problem->cells[2] + 1},
                            .values = data->values};
        if (data->dim != problem->dim)
            return refuse_at(scope, source, NULL,
                             "%s has %d-dimensional data, but the problem is %d-dimensional",
                             source.text + 1, data->dim, problem->dim);
        for (int a = 0; a < data->dim; a++) {
            const double slack = 1e-9 * (problem->high[a] - problem->low[a]);
            const int last = data->count[a] - 1;
            if (!data->node[a] && !(data->node[a] = problem_nodes(scope, problem, a, last)))
                return false;
            if (data->node[a][0] > problem->low[a] + slack ||
                data->node[a][last] < problem->high[a] - slack)
                return refuse_at(scope, source, NULL,
                                 "%s covers %c from %g to %g, which is less than the domain",
                                 source.text + 1, 'x' + a, data->node[a][0], data->node[a][last]);
        }
    }
    return true;
}

static bool define_names(ProblemReader *reader) {
    const ProblemText *text = reader->text;
    Scope *scope = reader->problem->pool->scope;
    Definition *all = NEW(scope, Definition, text->let_count + 1);
    int count = 0;
    if (!all)
        return false;
    for (; count < text->let_count; count++)
        all[count] = (Definition){text->lets[count].name, .source = text->lets[count].source};
    if (text->exact.text || text->manufacture.text)
        all[count++] =
            (Definition){"exact", .source = text->exact.text ? text->exact : text->manufacture};
    reader->names = (Names){
        .pool = reader->problem->pool, .dim = 3, .definitions = all, .definition_count = count};
    for (int i = 0; i < count; i++)
        if (text->parameter && strcmp(all[i].name, text->parameter) == 0) {
            pool_set_parameter(reader->problem->pool, 0, text->parameter_value);
            all[i].value = expr_parameter(reader->problem->pool, 0);
            all[i].state = DEFINITION_GIVEN;
        } else if (all[i].source.text[0] == '@') {
            all[i].value = data_value(reader, all[i].source);
            all[i].state = DEFINITION_GIVEN;
        }
    return !failed(scope);
}

/* Parses the definitions in their order, so that a long chain of them does not nest. */
static bool parse_definitions(Names *names, int dim) {
    names->dim = dim;
    for (int i = 0; i < names->definition_count; i++)
        if (names->definitions[i].state != DEFINITION_GIVEN)
            names->definitions[i].state = DEFINITION_NEW;
    for (int i = 0; i < names->definition_count; i++)
        definition_value(names, &names->definitions[i]);
    names->dim_needed = 1;
    return !failed(names->pool->scope);
}

/* The dimension that the names and keys ask for, when no domain is given. */
static int implied_dim(Names *names, const ProblemText *text) {
    const Source terms[] = {text->exact, text->manufacture, text->region, text->initial};
    parse_equation(names, text->equation);
    for (int i = 0; i < COUNT_OF(terms); i++)
        if (terms[i].text && terms[i].text[0] != '@')
            parse_expression(names, terms[i]);
    for (int side = 0; side <= SIDE_COUNT; side++) {
        const Source source = side < SIDE_COUNT ? text->side[side] : text->boundary;
        if (source.text && !text_equal_nocase(source.text, "periodic"))
            parse_equation(names, source);
        if (side < SIDE_COUNT && (source.text || text->map[side / 2].text))
            names->dim_needed = max_int(names->dim_needed, side / 2 + 1);
    }
    return names->dim_needed;
}

static bool read_box(Names *names, const ProblemText *text, Problem *problem) {
    Scope *scope = problem->pool->scope;
    if (!parse_definitions(names, 3))
        return false;
    const int counts = text->n.text ? read_cells(names, text->n, problem) : 1;
    problem->dim = text->domain.text ? read_domain(names, text->domain, problem)
                                     : max_int(implied_dim(names, text), counts);
    if (failed(scope))
        return false;
    if (counts > 1 && counts != problem->dim)
        return refuse_at(scope, text->n, NULL,
                         "n has %d numbers, but the problem is %d-dimensional", counts,
                         problem->dim);
    for (int a = 0; a < 3; a++) {
        const int low = 2 * a;
        const Source keys[] = {text->side[low], text->side[low + 1], text->map[a]};
        for (int i = 0; a >= problem->dim && i < COUNT_OF(keys); i++)
            if (keys[i].text)
                return refuse_at(scope, keys[i], NULL, "the domain has no %c direction", 'x' + a);
        if (a >= problem->dim || !text->n.text)
            problem->cells[a] = a >= problem->dim ? 0 : problem->dim == 3 ? 32 : 64;
    }
    Extent *extent = &problem->pool->extent;
    *extent = (Extent){.dim = problem->dim, .within = ONE};
    memcpy(extent->low, problem->low, sizeof extent->low);
    memcpy(extent->high, problem->high, sizeof extent->high);
    return parse_definitions(names, problem->dim) && read_maps(names, text, problem);
}

/* An expression in x, y and z. */
static Expr read_known(ProblemReader *reader, Source source) {
    Pool *pool = reader->problem->pool;
    if (!source.text)
        return NO_EXPR;
    const Expr e =
        source.text[0] == '@'
            ? data_value(reader, source)
            : expr_expand_fluxes(pool, parse_expression(&reader->names, source), source.file);
    if (expr_uses(pool, e, ~VARS_SPACE))
        refuse_at(pool->scope, source, NULL, "this may depend on x, y and z, but not on u");
    return e;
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
                         .homogeneous = text->homogeneous};
    ProblemReader reader = {.text = text, .problem = problem};
    if (!define_names(&reader) || !read_box(&reader.names, text, problem))
        return NULL;
    problem->exact = read_known(&reader, text->manufacture);
    if (text->exact.text)
        problem->exact = read_known(&reader, text->exact);
    problem->region = read_known(&reader, text->region);
    pool->extent.within = problem->region == NO_EXPR ? ONE : problem->region;
    problem->initial = read_known(&reader, text->initial);
    if (failed(scope) || !place_data(&reader) || !read_equation(&reader.names, text, problem) ||
        !normalise_sign(problem))
        return NULL;
    if (problem->homogeneous && problem->nonlinear)
        refuse_at(scope, problem->source, NULL,
                  "this needs a linear problem, and the equation or a condition is nonlinear");
    if (problem->homogeneous)
        problem->exact = ZERO;
    problem->has_frozen_parameter = reader.names.has_frozen_parameter;
    for (int a = 0; a < problem->dim; a++)
        problem->has_frozen_parameter |= pool->data_count && problem->map[a] != NO_EXPR;
    return failed(scope) ? NULL : problem;
}

bool problem_set_parameter(const Problem *problem, double value) {
    if (problem->has_frozen_parameter)
        return false;
    const double before = problem->pool->parameter[0];
    pool_set_parameter(problem->pool, 0, value);
    if (typical_diffusion(problem) >= 0)
        return true;
    pool_set_parameter(problem->pool, 0, before);
    return false;
}
