#include "run/quantities.h"

#include <string.h>

#include "base/family.h"
#include "expr/expr.h"
#include "fem/motions.h"
#include "problem/model/equation.h"

typedef struct {
    Quantity quantity;
    const char *key; /* what --draw calls it */
    bool is_usual;
} Offer;

typedef struct {
    Scope *scope;
    const Problem *problem;
    Offer *entry;
    int count;
} Catalogue;

const char *vector_name(Scope *scope, const Problem *problem, const int component[3]) {
    const char *name = "(";
    for (int a = 0; a < problem->dim; a++)
        name = text_format(scope, "%s%s%s", name, problem->unknown[component[a]],
                           a + 1 < problem->dim ? "," : ")");
    return name;
}

/* Has it a constraint that does not hold its own multiplier? */
static bool is_incompressible(const Problem *problem) {
    for (int k = 0; k < problem->unknown_count; k++)
        if (problem->form.row[k].is_multiplier && form_coefficient(problem, k, 0, k, 0) == ZERO)
            return true;
    return false;
}

static const char *modulus_name(Scope *scope, const char *name) {
    return text_format(scope, "|%s|", name);
}

static void add_scalar(Catalogue *c, const char *name, int column, bool is_complex, bool is_usual) {
    const bool has_contours = column < c->problem->unknown_count && !is_complex;
    c->entry[c->count++] = (Offer){{is_complex ? modulus_name(c->scope, name) : name,
                                    is_complex ? SHOW_MODULUS : SHOW_VALUE,
                                    {column, column + 1},
                                    .has_contours = has_contours},
                                   name,
                                   is_usual};
    if (is_complex)
        c->entry[c->count++] = (Offer){
            {text_format(c->scope, "arg %s", name), SHOW_PHASE, .column = {column, column + 1}},
            name,
            is_usual};
}

/* A vector stands for its components, except in the plane, where there is room for both. */
static void list_unknowns(Catalogue *c, bool for_modes) {
    const Problem *problem = c->problem;
    Offer vectors[MAX_UNKNOWNS];
    bool is_component[MAX_UNKNOWNS] = {false};
    int count = 0;
    for (int group = 0; problem_is_system(problem) && group < problem->unknown_count; group++) {
        Offer *e = &vectors[count];
        *e = (Offer){.quantity.showing = is_incompressible(problem) ? SHOW_FLOW : SHOW_DISPLACEMENT,
                     .is_usual = true};
        if (!vector_of_group(problem, group, e->quantity.column))
            continue;
        e->key = vector_name(c->scope, problem, e->quantity.column);
        e->quantity.name = modulus_name(c->scope, e->key);
        for (int a = 0; a < problem->dim; a++)
            is_component[e->quantity.column[a]] = true;
        count++;
    }
    for (int field = 0; field < problem->unknown_count; field += parts_of_unknown(problem))
        add_scalar(c, problem->unknown[field], field, problem->is_complex,
                   for_modes ? !count : !(is_component[field] && problem->dim == 3));
    memcpy(c->entry + c->count, vectors, (size_t)count * sizeof *vectors);
    c->count += count;
}

/* A field that is just the displacement is drawn as one. */
static Showing showing_of_vector(const Catalogue *c, const DerivedField *f) {
    const Problem *problem = c->problem;
    for (const Offer *e = c->entry; e < c->entry + c->count; e++) {
        bool is_same = e->quantity.showing == SHOW_DISPLACEMENT &&
                       e->quantity.column[0] < problem->unknown_count;
        for (int a = 0; a < problem->dim && is_same; a++)
            is_same = problem->derived->part[f->first + a].e ==
                      expr_variable(problem->pool, variable_of_field(VAR_U, e->quantity.column[a]));
        if (is_same)
            return SHOW_DISPLACEMENT;
    }
    return SHOW_FLOW;
}

static void list_field(Catalogue *c, const DerivedField *f) {
    const Problem *problem = c->problem;
    const DerivedPart *part = problem->derived->part + f->first;
    const int first = problem->unknown_count + f->first;
    for (int k = 0; k < f->count - !!f->rank; k += 1 + f->is_complex)
        add_scalar(c, part[k].name, first + k, f->is_complex,
                   !f->rank || f->rows * f->columns == 1);
    bool has_direction =
        f->rank == 1 && !f->is_complex && problem->dim > 1 && f->rows >= problem->dim;
    for (int k = problem->dim; has_direction && k < f->rows; k++)
        has_direction = part[k].e == ZERO;
    const Quantity magnitude = {modulus_name(c->scope, f->name), SHOW_VALUE,
                                .column = {first + f->count - 1}};
    const Quantity vector = {magnitude.name, has_direction ? showing_of_vector(c, f) : SHOW_VALUE,
                             .column = {first, first + 1, first + 2}};
    if (f->rank)
        c->entry[c->count++] =
            (Offer){has_direction ? vector : magnitude, f->name, f->rows * f->columns > 1};
}

static bool refuse_name(const Catalogue *c, Source name) {
    const char *list = "";
    for (int k = 0; k < c->count; k++)
        if (!k || c->entry[k].key != c->entry[k - 1].key)
            list = text_joined(c->scope, list, c->entry[k].key);
    return refuse_at(
        c->scope, name, name.text,
        "there is no unknown or field '%.60s' to draw; there are %.400s, and --field adds more",
        name.text, list);
}

bool choose_quantities(Scope *scope, const Problem *problem, const Controls *controls,
                       bool for_modes, Quantities *chosen) {
    const Derived *derived = problem->derived;
    const int most = 2 * problem->unknown_count + (derived ? derived->part_count : 0);
    Catalogue c = {scope, problem, NEW(scope, Offer, most), 0};
    *chosen = (Quantities){NEW(scope, Quantity, most + 2 * controls->draw_count), 0};
    if (failed(scope))
        return false;
    list_unknowns(&c, for_modes);
    for (int k = 0; derived && k < derived->count; k++)
        list_field(&c, &derived->field[k]);
    for (int n = 0; n < max_int(controls->draw_count, 1); n++) {
        const int before = chosen->count;
        for (const Offer *e = c.entry; e < c.entry + c.count; e++)
            if (controls->draw_count ? strcmp(e->key, controls->draw[n].text) == 0 : e->is_usual) {
                chosen->quantity[chosen->count] = e->quantity;
                Quantity *own = &chosen->quantity[chosen->count++];
                own->is_derived = own->column[0] >= problem->unknown_count;
                own->is_signed = for_modes && !own->is_derived;
            }
        if (chosen->count == before)
            return refuse_name(&c, controls->draw[n]);
    }
    return !failed(scope);
}

bool check_controls(Scope *scope, const Problem *problem, const Controls *controls) {
    WORK_SCOPE(work, scope);
    Quantities chosen;
    if (controls->window_dim && controls->window_dim != problem->dim)
        return refuse_at(scope, controls->window_source, NULL,
                         "a window of this problem has %d interval%s", problem->dim,
                         problem->dim > 1 ? "s" : "");
    for (int a = 0; a < controls->window_dim; a++) {
        const bool is_polar = problem->coordinates == POLAR;
        const Interval all = {is_polar ? -problem->high[0] : problem->low[a],
                              problem->high[is_polar ? 0 : a]};
        if (controls->window[a].high <= all.low || controls->window[a].low >= all.high)
            return refuse_at(scope, controls->window_source, NULL,
                             "this window lies outside the domain, where %s goes from %g to %g",
                             axis_name(is_polar ? CARTESIAN : problem->coordinates, a), all.low,
                             all.high);
    }
    if (controls->has_view && problem->dim < 3)
        warn(scope, "--view is ignored: it is for solids");
    return !controls->draw_count || choose_quantities(&work, problem, controls, false, &chosen);
}
