/* Reads a shape. */
#include "base/numeric.h"
#include "expr/evaluate.h"
#include "expr/expr.h"
#include "geometry/mesh/fit.h"
#include "problem/parse/stages.h"

#include <string.h>

enum { MOST_NUMBERS = 20000, MOST_SOLIDS = 2000 };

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
                  [SOLID_EXTRUDE] = {"extrude", "SHAPE, z0, z1", 3, 2},
                  [SOLID_LINE] = {"line", "x0, y0, x1, y1", 2, 4},
                  [SOLID_FILE] = {"file", "PATH", 3, 0}};

typedef struct {
    Names *names;
    Scope *scope;
    Source source;
    const char *at;
    int depth, solids;
    const ProblemText *text;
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
    if (s->first && (s->first->kind == SOLID_LINE || list_slits(s->first, NULL)))
        return "a slit cannot be extruded";
    find_solid_bounds(s);
    if (s->kind == SOLID_LINE)
        return s->low[0] < s->high[0] || s->low[1] < s->high[1] ? NULL : "this line has no length";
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

/* PATH), where the path may stand in double quotes. */
static const Solid *read_file(SolidParser *p, Solid *s) {
    const bool is_quoted = take(p, '"');
    const char *end = strchr(p->at, is_quoted ? '"' : ')');
    if (!end || end == p->at)
        return FAULT(p, "expected file(PATH)");
    const char *path = text_trimmed(p->scope, p->at, (size_t)(end - p->at));
    p->at = end + is_quoted;
    if (!take(p, ')'))
        return FAULT(p, "expected ')'");
    s->scale = read_scale(p->names, p->text->scale);
    return !failed(p->scope) &&
                   p->text->read_cad(p->scope, path_beside(p->scope, p->source, path), s)
               ? s
               : NULL;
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
        return FAULT(p, "expected rectangle, disc, ellipse, polygon, box, ball, cylinder, extrude, "
                        "line or file");
    *s = (Solid){.kind = (SolidKind)kind, .dim = primitives[kind].dim};
    p->at += strlen(name);
    if (++p->solids > MOST_SOLIDS)
        return FAULT(p, "there are more than the limit of %d shapes", MOST_SOLIDS);
    if (!take(p, '(') || (kind == SOLID_EXTRUDE && (!(s->first = solid_sum(p)) || !take(p, ','))))
        return FAULT(p, "expected %s(%s)", name, primitives[kind].arguments);
    if (kind == SOLID_FILE)
        return read_file(p, s);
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
    if (a->kind == SOLID_LINE || (b->kind == SOLID_LINE && kind != SOLID_DIFFERENCE))
        return FAULT(p, "a line can only be cut from a shape, where it leaves a slit");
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

const Solid *parse_solid(Names *names, const ProblemText *text, Source source) {
    SolidParser p = {.names = names,
                     .scope = names->pool->scope,
                     .source = source,
                     .at = source.text,
                     .text = text};
    const Solid *s = solid_sum(&p);
    if (s && s->kind == SOLID_LINE)
        return FAULT(&p, "a line can only be cut from a shape, where it leaves a slit");
    return !s || !*p.at ? s : FAULT(&p, "expected +, - or * between shapes");
}

const Solid *join_solids(Scope *scope, Source source, const Solid *a, const Solid *b) {
    return a ? combined(&(SolidParser){.scope = scope, .source = source, .at = source.text},
                        SOLID_UNION, a, b)
             : b;
}

double read_scale(Names *names, Source source) {
    double scale = 1;
    if (source.text && parse_constant(names, source, &scale) && !(scale > 1 / VAST && scale < VAST))
        refuse_at(names->pool->scope, source, NULL, "the scale must be positive");
    return scale;
}
