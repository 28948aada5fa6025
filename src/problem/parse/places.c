#include "base/numeric.h"
#include "expr/definitions.h"
#include "expr/expr.h"
#include "expr/lexer.h"
#include "problem/parse/stages.h"

#include <stdio.h>
#include <string.h>

static bool is_quoted(const char *text) {
    return (*text == '"' || *text == '\'') && strlen(text) > 1 && text[strlen(text) - 1] == *text;
}

const bool *find_groups(Scope *scope, const Mesh *mesh, const char *text, int dim) {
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
    /* A set of nodes comes as faces and as points, under one name and number. */
    for (int g = 0; found && dim == mesh->dim - 1 && g < mesh->group_count; g++)
        for (int other = 0; groups[g] && mesh->groups[g].name && other < mesh->group_count; other++)
            groups[other] |= !mesh->groups[other].dim &&
                             mesh->groups[other].number == mesh->groups[g].number &&
                             mesh->groups[other].name &&
                             strcmp(mesh->groups[other].name, mesh->groups[g].name) == 0;
    return found ? groups : NULL;
}

static bool refuse_group(Scope *scope, const Mesh *mesh, Source name, const char *kind) {
    enum { MOST_SHOWN = 30 };
    const char *list = "";
    for (int g = 0; mesh && g < min_int(mesh->group_count, MOST_SHOWN); g++)
        if (!strstr(text_format(scope, "%s,", list),
                    text_format(scope, " %.40s,", group_title(scope, &mesh->groups[g]))))
            list = text_format(scope, "%s%s%.40s", list, g ? ", " : "its groups are ",
                               group_title(scope, &mesh->groups[g]));
    return refuse_at(
        scope, name, name.text, "the domain has no %s '%.60s'; %s", kind, name.text,
        *list ? list
              : "it has no groups, so name a side such as left, or give a test such as x > 1");
}

static bool is_definition(const Names *names, const char *name) {
    return definition_named(names, name);
}

bool split_on(Scope *scope, Source on, Source *where, Source *conditions) {
    const char *quote = *on.text == '"' || *on.text == '\'' ? strchr(on.text + 1, *on.text) : NULL;
    const char *colon = strchr(quote ? quote : on.text, ':');
    if (!colon || colon == on.text)
        return refuse_at(scope, on, on.text, "expected WHERE: CONDITIONS, as in 'x > 1: u = 0'");
    *where = source_part(scope, on, on.text, (size_t)(colon - on.text));
    *conditions = source_part(scope, on, colon + 1, strlen(colon + 1));
    return !failed(scope);
}

int split_call(Scope *scope, Source source, const char *name, Source argument[3]) {
    const size_t length = strlen(source.text), own = strlen(name);
    const char *open = strncmp(source.text, name, own) == 0
                           ? source.text + own + strspn(source.text + own, " ")
                           : "";
    if (*open != '(' || source.text[length - 1] != ')')
        return 0;
    return source_split(
        scope, source_part(scope, source, open + 1, (size_t)(source.text + length - open - 2)), ',',
        argument, 3);
}

const char *name_of_seam(Scope *scope, Source near, Source far) {
    return text_format(scope, "between(%s, %s)", near.text, far.text);
}

const bool *labels_of_group(Scope *scope, const Mesh *mesh, Source name) {
    const bool *groups = mesh ? find_groups(scope, mesh, name.text, mesh->dim) : NULL;
    bool *labels = groups ? NEW(scope, bool, mesh->label_count) : NULL, found = false;
    for (int g = 0; labels && g < mesh->group_count; g++)
        for (int label = 0; groups[g] && mesh->groups[g].has_label && label < mesh->label_count;
             label++)
            found |= labels[label] |= mesh->groups[g].has_label[label];
    if (!found)
        refuse_group(scope, mesh, name, "group of cells");
    return found ? labels : NULL;
}

/* Faces that are open have a group, and so does a saved mesh that has them. */
static bool parse_between(Scope *scope, const Problem *problem, const Source part[2],
                          Place *place) {
    place->groups =
        find_groups(scope, problem->mesh, name_of_seam(scope, part[0], part[1]), problem->dim - 1);
    return place->groups || ((place->near = labels_of_group(scope, problem->mesh, part[0])) &&
                             (place->far = labels_of_group(scope, problem->mesh, part[1])));
}

static bool parse_point(Names *names, const Problem *problem, const Source *argument, int count,
                        Place *place) {
    if (count != problem->dim || !problem->is_on_mesh)
        return refuse_at(names->pool->scope, place->source, NULL,
                         problem->is_on_mesh ? "a point of this problem has %d coordinates"
                                             : "this takes a mesh, and %d coordinates",
                         problem->dim);
    place->is_point = true;
    for (int a = 0; a < count; a++)
        parse_constant(names, argument[a], &place->point[a]);
    return !failed(names->pool->scope);
}

bool parse_place(Names *names, const Problem *problem, Source source, Place *place) {
    Scope *scope = names->pool->scope;
    const char *text = source.text;
    *place = (Place){.source = source,
                     .side = NO_SIDE,
                     .groups = find_groups(scope, problem->mesh, text, problem->dim - 1),
                     .test = NO_EXPR};
    Source argument[3];
    const int parts = split_call(scope, source, "between", argument);
    if (parts && !is_definition(names, "between"))
        return parts == 2 ? parse_between(scope, problem, argument, place)
                          : refuse_at(scope, source, NULL,
                                      "expected between(A, B), with two groups of cells");
    const int coordinates = split_call(scope, source, "point", argument);
    if (coordinates && !is_definition(names, "point"))
        return parse_point(names, problem, argument, coordinates, place);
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

bool parse_two_sided_place(Names *names, const Problem *problem, Source source, Place *place) {
    Scope *scope = names->pool->scope;
    Source part[3];
    if (!parse_place(names, problem, source, place) || !place->groups ||
        split_call(scope, source, "between", part) != 2)
        return !failed(scope);
    const bool *back =
        find_groups(scope, problem->mesh, name_of_seam(scope, part[1], part[0]), problem->dim - 1);
    bool *both = NEW(scope, bool, problem->mesh->group_count);
    for (int g = 0; both && g < problem->mesh->group_count; g++)
        both[g] = place->groups[g] || (back && back[g]);
    place->groups = both;
    return both;
}

Expr cells_of_group(const Problem *problem, Source name) {
    Pool *pool = problem->pool;
    const bool *labels = labels_of_group(pool->scope, problem->mesh, name);
    Expr inside = ZERO;
    for (int label = 0; labels && label < problem->mesh->label_count; label++)
        if (labels[label]) {
            const Expr has_it = expr_binary(pool, OP_EQUAL, expr_variable(pool, VAR_LABEL),
                                            expr_number(pool, label));
            inside = inside == ZERO ? has_it : expr_binary(pool, OP_OR, inside, has_it);
        }
    return inside;
}
