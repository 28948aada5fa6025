#include "base/numeric.h"
#include "expr/evaluate.h"
#include "expr/expr.h"
#include "geometry/mesh/fit.h"
#include "problem/parse/stages.h"

#include <string.h>

enum { MOST_NUMBERS = 20000, MOST_SOLIDS = 2000, MOST_REFINEMENTS = 27 };

/* By dimension, for linear and for quadratic elements. With a million cells, Poisson's equation
 * peaks at 361 and 1467 in the plane, and at 195 and 1650 in space. */
static const double bytes_per_cell[4][2] = {[1] = {200, 200}, {300, 1300}, {190, 1600}};

static const struct {
    const char *name, *arguments;
    int dim, count;
} primitives[] = {[SOLID_RECTANGLE] = {"rectangle", "x0, y0, x1, y1", 2, 4},
                  [SOLID_DISC] = {"disc", "x, y, r", 2, 3},
                  [SOLID_ELLIPSE] = {"ellipse", "x, y, a, b", 2, 4},
                  [SOLID_POLYGON] = {"polygon", "x1, y1, x2, y2, x3, y3, ...", 2, 0},
                  [SOLID_BOX] = {"box", "x0, y0, z0, x1, y1, z1", 3, 6},
                  [SOLID_BALL] = {"ball", "x, y, z, r", 3, 4},
                  [SOLID_CYLINDER] = {"cylinder", "x0, y0, z0, x1, y1, z1, r", 3, 7},
                  [SOLID_EXTRUDE] = {"extrude", "SHAPE, z0, z1", 3, 2}};

typedef struct {
    Names *names;
    Scope *scope;
    Source source;
    const char *at;
    int depth, solids;
} SolidParser;

#define FAULT(p, ...) (record_error_at((p)->scope, (p)->source, (p)->at, __VA_ARGS__), NULL)

static bool take(SolidParser *p, char mark) {
    p->at += strspn(p->at, " \t\n");
    if (*p->at != mark)
        return false;
    p->at++;
    return true;
}

static double turn(const double *a, const double *b, const double *c) {
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
}

static bool segments_meet(const double *a, const double *b, const double *c, const double *d) {
    for (int k = 0; k < 2; k++)
        if (fmax(a[k], b[k]) < fmin(c[k], d[k]) || fmax(c[k], d[k]) < fmin(a[k], b[k]))
            return false;
    return turn(a, b, c) * turn(a, b, d) <= 0 && turn(c, d, a) * turn(c, d, b) <= 0;
}

static const char *polygon_fault(Scope *scope, const Solid *s) {
    const size_t corners = (size_t)s->count / 2;
    for (size_t i = 0; i < corners; i++) {
        const double *a = s->number + 2 * i, *b = s->number + 2 * ((i + 1) % corners),
                     *c = s->number + 2 * ((i + 2) % corners);
        if (turn(a, b, c) == 0 &&
            (b[0] - a[0]) * (c[0] - b[0]) + (b[1] - a[1]) * (c[1] - b[1]) <= 0)
            return text_format(scope, "the polygon has no width at its corner %zu",
                               (i + 1) % corners + 1);
        for (size_t j = i + 2; j < corners - !i; j++)
            if (segments_meet(a, b, s->number + 2 * j, s->number + 2 * ((j + 1) % corners)))
                return text_format(scope, "the polygon crosses itself: its edges %zu and %zu meet",
                                   i + 1, j + 1);
    }
    return NULL;
}

static void include_point(Solid *s, const double *centre, const Point reach) {
    for (int a = 0; a < s->dim; a++) {
        s->low[a] = fmin(s->low[a], centre[a] - reach[a]);
        s->high[a] = fmax(s->high[a], centre[a] + reach[a]);
    }
}

static void find_solid_bounds(Solid *s) {
    const double *n = s->number, last = n[s->count - 1];
    Point reach = {0};
    s->is_curved = s->kind == SOLID_DISC || s->kind == SOLID_ELLIPSE || s->kind == SOLID_BALL ||
                   s->kind == SOLID_CYLINDER;
    for (int a = 0; a < s->dim; a++) {
        s->low[a] = HUGE_VAL;
        s->high[a] = -HUGE_VAL;
        reach[a] = s->is_curved ? last : 0;
    }
    if (s->kind == SOLID_ELLIPSE)
        reach[0] = n[2];
    for (int a = 0; s->kind == SOLID_CYLINDER && a < 3; a++)
        reach[a] *=
            sqrt(fmax(1 - square(n[3 + a] - n[a]) /
                              (square(n[3] - n[0]) + square(n[4] - n[1]) + square(n[5] - n[2])),
                      0));
    if (s->kind == SOLID_EXTRUDE) {
        include_point(s, (Point){s->first->low[0], s->first->low[1], n[0]}, reach);
        include_point(s, (Point){s->first->high[0], s->first->high[1], n[1]}, reach);
        s->is_curved = s->first->is_curved;
        return;
    }
    const int points = s->kind == SOLID_ELLIPSE ? 1 : s->count / s->dim;
    for (int k = 0; k < points; k++)
        include_point(s, n + (ptrdiff_t)k * s->dim, reach);
}

static const char *primitive_fault(Scope *scope, Solid *s) {
    const char *name = primitives[s->kind].name;
    const bool is_polygon = s->kind == SOLID_POLYGON;
    if (is_polygon ? s->count % 2 || s->count < 6 : s->count != primitives[s->kind].count)
        return text_format(scope, "expected %s(%s)", name, primitives[s->kind].arguments);
    if (is_polygon && s->count > 6 && s->number[0] == s->number[s->count - 2] &&
        s->number[1] == s->number[s->count - 1])
        s->count -= 2;
    if (s->first && s->first->dim != 2)
        return "extrude() needs a shape in the plane";
    find_solid_bounds(s);
    for (int a = 0; a < s->dim; a++)
        if (!(s->low[a] < s->high[a]) ||
            (!s->first && s->is_curved && !(s->number[s->count - 1] > 0)))
            return text_format(scope, "this %s is empty", name);
    return is_polygon ? polygon_fault(scope, s) : NULL;
}

/* Up to the bracket that closes the call. */
static bool read_numbers(SolidParser *p, Solid *s) {
    const char *end = p->at;
    for (int depth = 0; *end && (depth || *end != ')'); end++)
        depth += (*end == '(') - (*end == ')');
    const Source list = source_part(p->scope, p->source, p->at, (size_t)(end - p->at));
    s->count = source_split(p->scope, list, ',', NULL, 0);
    if (!*end || s->count > MOST_NUMBERS)
        return FAULT(p, "expected at most %d numbers, and then ')'", MOST_NUMBERS);
    Source *parts = NEW(p->scope, Source, s->count);
    double *number = NEW(p->scope, double, s->count);
    if (!parts || !number)
        return false;
    source_split(p->scope, list, ',', parts, s->count);
    for (int k = 0; k < s->count && !failed(p->scope); k++)
        parse_constant(p->names, parts[k], &number[k]);
    s->number = number;
    p->at = end + 1;
    return !failed(p->scope);
}

static const Solid *solid_sum(SolidParser *p);

static const Solid *primitive(SolidParser *p) {
    if (take(p, '(')) {
        const Solid *inner = solid_sum(p);
        return !inner || take(p, ')') ? inner : FAULT(p, "expected ')'");
    }
    const char *start = p->at,
               *name = text_trimmed(p->scope, start, strspn(start, "abcdefghijklmnopqrstuvwxyz"));
    Solid *s = NEW(p->scope, Solid, 1);
    int kind = 0;
    while (kind < COUNT_OF(primitives) &&
           strcmp(strcmp(name, "disk") == 0 ? "disc" : name, primitives[kind].name) != 0)
        kind++;
    if (!s || kind == COUNT_OF(primitives))
        return FAULT(p,
                     "expected rectangle, disc, ellipse, polygon, box, ball, cylinder or extrude");
    *s = (Solid){.kind = (SolidKind)kind, .dim = primitives[kind].dim};
    p->at += strlen(name);
    if (++p->solids > MOST_SOLIDS)
        return FAULT(p, "there are more than the limit of %d shapes", MOST_SOLIDS);
    if (!take(p, '(') || (kind == SOLID_EXTRUDE && (!(s->first = solid_sum(p)) || !take(p, ','))))
        return FAULT(p, "expected %s(%s)", name, primitives[kind].arguments);
    if (!read_numbers(p, s))
        return NULL;
    const char *fault = primitive_fault(p->scope, s);
    p->at = fault ? start : p->at;
    return fault ? FAULT(p, "%s", fault) : s;
}

static const Solid *combined(SolidParser *p, SolidKind kind, const Solid *a, const Solid *b) {
    Solid *s = b ? NEW(p->scope, Solid, 1) : NULL;
    if (!s || a->dim != b->dim)
        return FAULT(p, "a shape in the plane cannot be combined with a solid; use extrude()");
    *s = (Solid){.kind = kind,
                 .dim = a->dim,
                 .first = a,
                 .second = b,
                 .is_curved = a->is_curved || b->is_curved};
    for (int k = 0; k < s->dim; k++) {
        const Solid *other = kind == SOLID_DIFFERENCE ? a : b;
        s->low[k] = (kind == SOLID_UNION ? fmin : fmax)(a->low[k], other->low[k]);
        s->high[k] = (kind == SOLID_UNION ? fmax : fmin)(a->high[k], other->high[k]);
        if (!(s->low[k] < s->high[k]))
            return FAULT(p, "the shape is empty: these two do not overlap");
    }
    return s;
}

static const Solid *solid_product(SolidParser *p) {
    const Solid *s = primitive(p);
    while (s && take(p, '*'))
        s = combined(p, SOLID_INTERSECTION, s, primitive(p));
    return s;
}

static const Solid *solid_sum(SolidParser *p) {
    const Solid *s = ++p->depth > MAX_NESTING
                         ? FAULT(p, "the shape is nested deeper than the limit of %d", MAX_NESTING)
                         : solid_product(p);
    while (s && (take(p, '+') || take(p, '-'))) {
        const SolidKind kind = p->at[-1] == '+' ? SOLID_UNION : SOLID_DIFFERENCE;
        s = combined(p, kind, s, solid_product(p));
    }
    p->depth--;
    return s;
}

const Solid *parse_solid(Names *names, Source source) {
    SolidParser p = {
        .names = names, .scope = names->pool->scope, .source = source, .at = source.text};
    const Solid *s = solid_sum(&p);
    return !s || !*p.at ? s : FAULT(&p, "expected +, - or * between shapes");
}

static double size_at(void *context, const Point x) {
    return evaluate_point(context, x);
}

static const Mesh *mesh_geometry(Names *names, const ProblemText *text, Problem *problem) {
    Pool *pool = names->pool;
    MeshOrder order = {
        .store = text->meshes, .solid = parse_solid(names, text->geometry), .size_at = size_at};
    if (!(problem->solid = order.solid))
        return NULL;
    for (int a = 0; a < order.solid->dim; a++)
        order.size = fmax(order.size, (order.solid->high[a] - order.solid->low[a]) /
                                          (order.solid->dim == 2 ? 32 : 12));
    const Expr typed =
        text->size.text ? parse_expression(names, text->size) : expr_number(pool, order.size);
    const Expr size = expr_scale(pool, ldexp(1, text->coarsenings), typed);
    if (expr_uses(pool, size, ~VARS_SPACE))
        refuse_at(pool->scope, text->size, NULL, "the size is an expression in x, y and z");
    if (!(order.context = point_evaluator(pool->scope, pool, &size, 1)))
        return NULL;
    const bool varies = expr_uses(pool, size, VARS_SPACE);
    names->has_frozen_parameter |= !expr_is_number(pool, size);
    order.size = varies ? 0 : evaluate_point(order.context, NULL);
    if (!varies && !(order.size > 0 && isfinite(order.size)))
        refuse_at(pool->scope, text->size, NULL, "the size must be positive and finite");
    return failed(pool->scope) ? NULL : text->make_mesh(pool->scope, &order);
}

int read_refinements(Names *names, Source source) {
    double count = 0;
    if (source.text && parse_constant(names, source, &count) &&
        (count != floor(count) || count < 0 || count > MOST_REFINEMENTS))
        return refuse_at(names->pool->scope, source, NULL,
                         "refine must be a whole number from 0 to %d", MOST_REFINEMENTS);
    return failed(names->pool->scope) ? 0 : (int)count;
}

bool read_mesh(Names *names, const ProblemText *text, Problem *problem) {
    Scope *scope = names->pool->scope;
    const Source source = text->mesh.text ? text->mesh : text->geometry;
    const int refinements = read_refinements(names, text->refine);
    if (text->domain.text || text->region.text || (text->mesh.text && text->geometry.text))
        refuse_at(scope, source, NULL, "give only one of mesh, geometry, and domain or region");
    if (failed(scope))
        return false;
    const Mesh *mesh = text->mesh.text
                           ? text->read_mesh(scope, path_beside(scope, source, source.text))
                           : mesh_geometry(names, text, problem);
    if (mesh && ldexp(mesh->cells.count, mesh->dim * refinements) > MAX_MESH_CELLS)
        return refuse_at(scope, text->refine, NULL,
                         "the refined mesh would have more than the limit of %d cells",
                         MAX_MESH_CELLS);
    if (mesh && !scope_expect(scope,
                              bytes_per_cell[mesh->dim][text->is_quadratic] *
                                  ldexp(mesh->cells.count, mesh->dim * refinements),
                              "a solve on a mesh of this size"))
        return false;
    for (int k = 0; mesh && k < refinements; k++)
        mesh = fit_to_solid(mesh_refine(scope, mesh), problem->solid);
    if (!mesh)
        return false;
    problem->mesh = mesh;
    problem->mesh_is_exact = text->geometry.text && !mesh->curve;
    problem->dim = mesh->dim;
    memcpy(problem->low, mesh->low, sizeof problem->low);
    memcpy(problem->high, mesh->high, sizeof problem->high);
    return true;
}
