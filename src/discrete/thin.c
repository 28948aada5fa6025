#include "discrete/thin.h"

#include "discrete/blocks.h"
#include "expr/expr.h"
#include "expr/interval.h"
#include "problem/inspect/features.h"
#include "problem/model/equation.h"

enum { LATTICE_REACH = 2 }; /* in cells, beyond the one that is looked into */

typedef struct {
    RoughSearch cells;
    const Feature *feature;
    int dim;
    bool has_inner_points; /* as the rules of elements have, which see nothing at a node */
    bool passes_planes;    /* a feature along one axis does no harm */
    ThinFeature *thin;
} ThinSearch;

/* If so, the box shrinks around it. */
static bool hides_in_cell(const ThinSearch *s, Ranger *ranger, const int *cell, Ranges *box) {
    double at[3][4];
    for (int k = 0; k < 3 * 4; k++) {
        const int a = k / 4, i = max_int(0, min_int(cell[a] - 1 + k % 4,
                                                    s->cells.count[a] - s->has_inner_points));
        at[a][k % 4] = s->has_inner_points ? (s->cells.edge[a][i] + s->cells.edge[a][i + 1]) / 2
                                           : s->cells.edge[a][i];
    }
    return !(s->has_inner_points && has_pole_at_corner(ranger, box, s->dim)) &&
           hides_from_lattice(ranger, box, s->dim, at);
}

static bool outline_hides(void *context, Ranger *outline, const Box *cells, const Ranges *first) {
    const ThinSearch *s = context;
    Ranges box = *first;
    return hides_in_cell(s, outline, cells->low, &box);
}

static bool look_into(void *context, Ranger *formula, const Box *cells, const Ranges *whole) {
    const int *cell = cells->low;
    const ThinSearch *s = context;
    Ranges box = *whole;
    if (!hides_in_cell(s, formula, cell, &box))
        return true;
    const Enclosure e = enclose(formula, whole);
    if (s->passes_planes && __builtin_popcount(e.jumps | e.sharp) < 2)
        return true;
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
    s.cells.floor = ROUNDING * ignore_tails(s.cells.ranger, &s.cells.whole);
    if (!s.thin->marks[0] && !s.thin->is_thorough)
        limit_work(s.cells.ranger, (double)s.cells.count[0] * s.cells.count[1] * s.cells.count[2]);
    visit_rough_cells(work, &s.cells);
    s.thin->is_cut_short |= is_spent(s.cells.ranger);
}

static bool find_thin_in_box(Scope *scope, const Problem *problem, const Resolution *r,
                             ThinFeature *thin) {
    WORK_SCOPE(work, scope);
    Feature features[MAX_FEATURES];
    ThinSearch s = {.cells = {.whole = whole_extent(problem->pool),
                              .margin = LATTICE_REACH,
                              .visit = look_into,
                              .screen = outline_hides},
                    .dim = problem->dim,
                    .has_inner_points = problem->is_on_mesh && thin->marks[0],
                    .thin = thin};
    const int count = list_features(problem, features);
    for (int a = 0; a < min_int(problem->dim, 3); a++) {
        s.cells.count[a] = r->cells[a];
        s.cells.edge[a] = box_nodes(&work, problem, r, a);
    }
    for (s.feature = features; s.feature < features + count && !failed(scope); s.feature++)
        for (int side = IN_DOMAIN; side < 2 * problem->dim; side++)
            if (s.feature->side == side || (s.feature->side == ON_BOUNDARY && side != IN_DOMAIN))
                search_side(&work, problem, s, side);
    /* Means along the axes hold a layer that follows them, but one that does not leaks. */
    if (problem->has_mean_coefficients && problem->dim > 1 && !failed(scope)) {
        s.feature = &(Feature){diffusion_coefficient(as_typed(problem), 0, 0),
                               "a diffusion that is averaged along the axes", IN_DOMAIN};
        s.passes_planes = true;
        search_side(&work, problem, s, IN_DOMAIN);
    }
    return !failed(scope);
}

static bool lies_in_cell(const Mesh *mesh, int cell, const Ranges *box) {
    const double curved_margin = 0.1; /* the flat map misplaces points of a curved cell by less */
    Point node[MAX_SHAPE_NODES];
    cell_nodes(mesh, cell, node);
    const CellMap map = map_cell(mesh->dim, (const Point *)node, mesh->dim + 1, NULL);
    for (int k = 0; k <= mesh->dim; k++) {
        double share = !k;
        for (int a = 0; a < mesh->dim; a++)
            share +=
                share_gradient(&map, mesh->dim, k, a) * (interval_middle(box->of[a]) - node[0][a]);
        if (share < (cell_middles(mesh, cell) ? curved_margin : HAIR))
            return false;
    }
    return true;
}

static bool touches_pole(const Mesh *mesh, Ranger *ranger, Ranges at, int cell) {
    for (int k = 0; k <= mesh->dim; k++) {
        for (int a = 0; a < mesh->dim; a++)
            at.of[a] = just(mesh->point[cell_corners(mesh, cell)[k]][a]);
        if (has_pole_at_corner(ranger, &at, 0))
            return true;
    }
    return false;
}

static Interval extent_of_patch(const Mesh *mesh, Patch patch, int axis) {
    Interval extent = {HUGE_VAL, -HUGE_VAL};
    for (int k = 0; k <= mesh->dim; k++)
        if (k != patch.opposite)
            extent = hull(extent, just(mesh->point[cell_corners(mesh, patch.cell)[k]][axis]));
    return extent;
}

/* Of a lattice on a mesh, in cells. The points of a rule lie about half a cell apart. Elements feel
 * a barrier only once it holds whole cells, so refinement asks for more. */
static const double rule_spacing = 0.6, refining_spacing = 2.5;

static void look_into_patch(const Mesh *mesh, Shortening *formula, Ranger *outline, Ranges box,
                            Patch patch, const Feature *feature, ThinFeature *thin) {
    double at[3][4];

    box.of[SLOT_LABEL] = just(cell_label(mesh, patch.cell));
    for (int a = 0; a < mesh->dim; a++)
        box.of[a] = extent_of_patch(mesh, patch, a);
    const Enclosure within = enclose(outline, &box);
    if (is_settled(within))
        return;
    const double spacing = thin->marks[0] && within.jumps ? refining_spacing : rule_spacing;
    for (int a = 0; a < mesh->dim; a++) {
        for (int k = 0; k < 4; k++)
            at[a][k] = fmin(fmax(interval_middle(box.of[a]) +
                                     (k - 3.0 / 2) * spacing * interval_width(box.of[a]),
                                 mesh->low[a]),
                            mesh->high[a]);
    }
    Ranges in_outline = box;
    if (outline != formula->ranger && !hides_from_lattice(outline, &in_outline, mesh->dim, at))
        return;
    Ranger *ranger = shortened(formula);
    if (!hides_from_lattice(ranger, &box, mesh->dim, at) ||
        touches_pole(mesh, ranger, box, patch.cell) ||
        (patch.opposite == WHOLE_CELL && !lies_in_cell(mesh, patch.cell, &box)))
        return;
    thin->what = feature->what;
    for (int a = 0; a < mesh->dim; a++)
        thin->point[a] = interval_middle(box.of[a]);
    if (thin->marks[0])
        thin->marks[0][patch.cell] = true;
}

typedef struct {
    const Mesh *mesh;
    const Boundary *boundary;
    const Feature *feature;
    Ranger *ranger;
    Ranges whole;
    ThinFeature *thin;
} MeshSearch;

static Patch patch_of(const MeshSearch *s, int k) {
    return s->feature->side == IN_DOMAIN ? (Patch){k, WHOLE_CELL, NULL}
                                         : facet_patch(&s->boundary->facet[k], NULL);
}

/* Patches that are numbered in a row lie near each other, so their outline is short. */
static void search_patches(Scope *scope, const MeshSearch *s, Shortening *outer, Ranger *outline,
                           int begin, int end) {
    enum { FEW = 8 };
    WORK_SCOPE(work, scope);
    if (is_short(outline) || end - begin <= FEW) {
        for (int k = begin; k < end && !is_spent(s->ranger); k++)
            look_into_patch(s->mesh, outer, outline, s->whole, patch_of(s, k), s->feature, s->thin);
        return;
    }
    Ranges box = s->whole;
    double widest[3] = {0};
    for (int a = 0; a < s->mesh->dim; a++)
        for (int k = begin; k < end; k++) {
            const Interval extent = extent_of_patch(s->mesh, patch_of(s, k), a);
            box.of[a] = k == begin ? extent : hull(box.of[a], extent);
            widest[a] = fmax(widest[a], interval_width(extent));
        }
    outline = outline_within(&work, outline, &box, widest);
    if (is_spent(s->ranger) || is_settled(enclose(outline, &box)))
        return;
    Shortening formula = {outer, &work, box, NULL};
    for (int a = 0; a < s->mesh->dim; a++) {
        const double reach =
            3.0 / 2 * (s->thin->marks[0] ? refining_spacing : rule_spacing) * widest[a];
        formula.box.of[a] = (Interval){box.of[a].low - reach, box.of[a].high + reach};
    }
    search_patches(scope, s, &formula, outline, begin, (begin + end) / 2);
    search_patches(scope, s, &formula, outline, (begin + end) / 2, end);
}

static bool find_thin_in_mesh(Scope *scope, const Problem *problem, const Mesh *mesh,
                              ThinFeature *thin) {
    WORK_SCOPE(work, scope);
    Feature features[MAX_FEATURES];
    Boundary boundary = {0};
    const Ranges whole = whole_extent(problem->pool);
    const int count = list_features(problem, features);
    for (const Feature *f = features; f < features + count && !failed(scope); f++) {
        Ranger *ranger = ranger_create(&work, problem->pool, f->e);
        const Enclosure all = ranger ? enclose(ranger, &whole) : (Enclosure){0};
        if (is_settled(all) ||
            (f->side != IN_DOMAIN && !boundary.count && !find_boundary(&work, mesh, &boundary)))
            continue;
        ignore_tails(ranger, &whole);
        if (!thin->marks[0] && !thin->is_thorough)
            limit_work(ranger, (double)mesh->cells.count * (mesh->dim + 1));
        search_patches(&work, &(MeshSearch){mesh, &boundary, f, ranger, whole, thin},
                       &(Shortening){.ranger = ranger}, ranger, 0,
                       f->side == IN_DOMAIN ? mesh->cells.count : boundary.count);
        thin->is_cut_short |= is_spent(ranger);
    }
    return !failed(scope);
}

bool find_thin(Scope *scope, const Problem *problem, const Resolution *r, ThinFeature *thin) {
    return r->mesh ? find_thin_in_mesh(scope, problem, r->mesh, thin)
                   : find_thin_in_box(scope, problem, r, thin);
}
