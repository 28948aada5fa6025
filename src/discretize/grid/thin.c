#include "discretize/grid/thin.h"

#include "discretize/grid/blocks.h"
#include "problem/features.h"

typedef struct {
    RoughSearch cells;
    const Feature *feature;
    int dim;
    ThinFeature *thin;
} ThinSearch;

static bool look_into(void *context, const Box *cells, const Ranges *whole) {
    const int *cell = cells->low;
    const ThinSearch *s = context;
    Ranges box = *whole;
    double at[3][4];
    for (int k = 0; k < 3 * 4; k++)
        at[k / 4][k % 4] =
            s->cells
                .edge[k / 4][max_int(0, min_int(cell[k / 4] - 1 + k % 4, s->cells.count[k / 4]))];
    if (!hides_from_lattice(s->cells.ranger, &box, s->dim, at))
        return true;
    const Enclosure e = enclose(s->cells.ranger, whole);
    s->thin->what = s->feature->what;
    for (int a = 0; a < s->dim && a < 3; a++) {
        s->thin->point[a] = interval_middle(box.of[a]);
        if (s->thin->marks[a] && (e.jumps | e.sharp) >> a & 1)
            s->thin->marks[a][cell[a]] = true;
    }
    return s->thin->marks[0];
}

static void search_side(Scope *work, const Problem *problem, ThinSearch s, int side) {
    const Expr e = s.feature->e;
    double ends[3][2];
    for (int a = 0; a < 3; a++) {
        const bool is_across = side != IN_DOMAIN && a == side / 2;
        ends[a][0] = ends[a][1] = is_across && side % 2 ? problem->high[a] : problem->low[a];
        if (is_across || a >= problem->dim || !expr_uses(problem->pool, e, VAR_BIT(a))) {
            s.cells.edge[a] = ends[a];
            s.cells.count[a] = 1;
        }
    }
    s.cells.context = &s;
    if (!(s.cells.ranger = ranger_create(work, problem->pool, e)))
        return;
    const double largest = interval_size(enclose(s.cells.ranger, &s.cells.whole).values);
    s.cells.floor = isfinite(largest) ? 1e-12 * largest : 0;
    ignore_tails(s.cells.ranger, &s.cells.whole);
    visit_rough_cells(&s.cells);
}

bool find_thin_in_box(Scope *scope, const Problem *problem, const int cells[3], ThinFeature *thin) {
    Scope work = scope_beside(scope);
    Feature features[MAX_FEATURES];
    ThinSearch s = {.cells = {.whole = whole_extent(problem->pool), .visit = look_into},
                    .dim = problem->dim,
                    .thin = thin};
    const int count = list_features(problem, features);
    for (int a = 0; a < min_int(problem->dim, 3) && count; a++) {
        s.cells.count[a] = cells[a];
        s.cells.edge[a] = problem_nodes(&work, problem, a, cells[a]);
    }
    for (s.feature = features; s.feature < features + count && !failed(scope); s.feature++)
        for (int side = IN_DOMAIN; side < 2 * problem->dim; side++)
            if (s.feature->side == side || (s.feature->side == ON_BOUNDARY && side != IN_DOMAIN))
                search_side(&work, problem, s, side);
    scope_free(&work);
    return !failed(scope);
}

bool grid_find_thin(Scope *scope, const Discrete *d, ThinFeature *thin) {
    const Axis *axis = d->grid->axis;
    return find_thin_in_box(scope, d->model.problem,
                            (int[]){axis[0].cells, axis[1].cells, axis[2].cells}, thin);
}
