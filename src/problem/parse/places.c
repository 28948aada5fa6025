#include "base/numeric.h"
#include "expr/expr.h"
#include "expr/lexer.h"
#include "problem/parse/stages.h"

#include <stdio.h>
#include <string.h>

static bool is_quoted(const char *text) {
    return (*text == '"' || *text == '\'') && strlen(text) > 1 && text[strlen(text) - 1] == *text;
}

/* Of the groups with this name or number, those whose dimension is nearest to `dim`, and lower if
 * it can be. NULL if there are none. */
static const bool *find_groups(Scope *scope, const Mesh *mesh, const char *text, int dim) {
    const char *name = is_quoted(text) ? text_trimmed(scope, text + 1, strlen(text) - 2) : text;
    bool *groups = mesh ? NEW(scope, bool, mesh->group_count) : NULL, found = false;
    for (int by_number = 0; groups && by_number < 2 && !found; by_number++)
        for (int step = 0; step <= mesh->dim && !found; step++)
            for (int g = 0; g < mesh->group_count; g++) {
                const Group *group = &mesh->groups[g];
                char number[16];
                snprintf(number, sizeof number, "%d", group->number);
                const char *own = by_number ? number : group->name;
                groups[g] = group->dim == (dim - step + mesh->dim + 1) % (mesh->dim + 1) && own &&
                            strcmp(own, name) == 0;
                found |= groups[g];
            }
    return found ? groups : NULL;
}

static bool refuse_group(Scope *scope, const Mesh *mesh, Source name, const char *kind) {
    enum { MOST_SHOWN = 30 };
    const char *list = "";
    for (int g = 0; mesh && g < min_int(mesh->group_count, MOST_SHOWN); g++)
        list = text_format(scope, "%s%s%.40s", list, g ? ", " : "its groups are ",
                           group_title(scope, &mesh->groups[g]));
    return refuse_at(
        scope, name, name.text, "the domain has no %s '%.60s'; %s", kind, name.text,
        *list ? list
              : "it has no groups, so name a side such as left, or give a test such as x > 1");
}

static bool is_definition(const Names *names, const char *name) {
    for (int d = 0; d < names->definition_count; d++)
        if (strcmp(names->definitions[d].name, name) == 0)
            return true;
    return false;
}

bool parse_place(Names *names, const Problem *problem, Source source, Place *place) {
    Scope *scope = names->pool->scope;
    const char *text = source.text;
    *place = (Place){.source = source,
                     .side = NO_SIDE,
                     .groups = find_groups(scope, problem->mesh, text, problem->dim - 1),
                     .test = NO_EXPR};
    for (int side = 0; !place->groups && side < 2 * problem->dim; side++)
        place->side = strcmp(text, side_names[side]) == 0 ? side : place->side;
    if (place->groups || place->side != NO_SIDE ||
        (strcmp(text, "boundary") == 0 && !is_definition(names, text)))
        return !failed(scope);
    if (is_quoted(text) || !text[strspn(text, "0123456789")] ||
        (is_name(text) && !is_definition(names, text)))
        return refuse_group(scope, problem->mesh, source, "side or group");
    place->test = parse_expression(names, source);
    if (expr_uses(names->pool, place->test, ~VARS_SPACE))
        return refuse_at(scope, source, NULL, "a place is a test of x, y and z alone");
    return !failed(scope);
}

Expr cells_of_group(const Problem *problem, Source name) {
    Pool *pool = problem->pool;
    const Mesh *mesh = problem->mesh;
    const bool *groups = find_groups(pool->scope, mesh, name.text, problem->dim);
    Expr inside = ZERO;
    for (int g = 0; groups && g < mesh->group_count; g++)
        for (int label = 0; groups[g] && mesh->groups[g].has_label && label < mesh->label_count;
             label++)
            if (mesh->groups[g].has_label[label]) {
                const Expr has_it = expr_binary(pool, OP_EQUAL, expr_variable(pool, VAR_LABEL),
                                                expr_number(pool, label));
                inside = inside == ZERO ? has_it : expr_binary(pool, OP_OR, inside, has_it);
            }
    if (inside == ZERO)
        refuse_group(pool->scope, mesh, name, "group of cells");
    return inside;
}
