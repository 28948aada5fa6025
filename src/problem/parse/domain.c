#include "expr/expr.h"
#include "problem/parse/stages.h"

#include <ctype.h>
#include <string.h>

static const char *skip_blanks(const char *at) {
    return at + strspn(at, " \t\n");
}

/* Steps over the x between two factors. */
static const char *skip_times(const char *at) {
    if (strncmp(at, "×", strlen("×")) == 0)
        return skip_blanks(at + strlen("×"));
    return *at && strchr("xX*", *at) ? skip_blanks(at + 1) : NULL;
}

static bool read_interval(Names *names, Source inside, double *low, double *high) {
    Scope *scope = names->pool->scope;
    Source bounds[2];
    const int count = source_split(scope, inside, ',', bounds, 2);
    if (count != 2)
        return refuse_at(scope, inside, inside.text, "an interval has two bounds, as in [0, 1]%s",
                         count > 2 ? "; write a point for a decimal comma" : "");
    if (!parse_constant(names, bounds[0], low) || !parse_constant(names, bounds[1], high))
        return false;
    return (*low < *high && isfinite(*high - *low)) ||
           refuse_at(scope, inside, inside.text, "the lower bound must be below the upper one");
}

int read_intervals(Names *names, Source source, double low[3], double high[3]) {
    Scope *scope = names->pool->scope;
    const char *at = skip_blanks(source.text);
    for (int a = 0; a < 3 && *at == '[' && strchr(at, ']'); a++) {
        const char *close = strchr(at, ']');
        const Source inside = source_part(scope, source, at + 1, (size_t)(close - at - 1));
        if (!read_interval(names, inside, &low[a], &high[a]))
            return 0;
        at = skip_blanks(close + 1);
        if (!*at)
            return a + 1;
        if (!skip_times(at))
            break;
        at = skip_times(at);
    }
    return refuse_at(scope, source, at, "expected [a,b], [a,b]x[c,d] or [a,b]x[c,d]x[e,f]");
}

/* The numbers of 200x50; 0 if the text is not of that form. */
static int scan_product(const char *at, double count[3]) {
    for (int a = 0; a < 3 && (at = scan_number(skip_blanks(at), &count[a])); a++) {
        at = skip_blanks(at);
        if (!*at)
            return a + 1;
        if (*at == '*' || !(at = skip_times(at)))
            break;
    }
    return 0;
}

int read_cells(Names *names, Source source, Problem *problem) {
    Scope *scope = names->pool->scope;
    double count[3] = {0};
    int given = scan_product(source.text, count);
    if (!given && strchr(source.text, ','))
        return refuse_at(scope, source, strchr(source.text, ','),
                         "n takes no comma: write 1000, or 200x50 for two directions");
    if (!given && !parse_constant(names, source, &count[given++]))
        return 0;
    for (int a = 0; a < 3; a++) {
        const double n = count[a < given ? a : 0];
        if (n != floor(n) || n < 2 || n > MAX_CELLS)
            return refuse_at(scope, source, NULL,
                             "n must be a whole number from 2 to %d, not %.15g", MAX_CELLS, n);
        problem->cells[a] = (int)n;
    }
    return given;
}

bool read_maps(Names *names, const ProblemText *text, Problem *problem) {
    Scope *scope = names->pool->scope;
    names->s_allowed = true;
    for (int a = 0; a < problem->dim; a++) {
        Source source = text->map[a];
        if (text->chebyshev_nodes && source.text)
            return refuse_at(scope, source, NULL,
                             "chebyshev places its own nodes, so it takes no map");
        if (text->chebyshev_nodes)
            source = (Source){.text = "sin(pi*s/2)^2", .file = "chebyshev"};
        problem->map_source[a] = source;
        problem->map[a] = source.text ? parse_expression(names, source) : NO_EXPR;
        if (source.text && expr_uses(names->pool, problem->map[a], ~VAR_BIT(VAR_S)))
            return refuse_at(scope, source, NULL, "a map is an expression in s alone");
    }
    names->s_allowed = false;
    return !failed(scope);
}
