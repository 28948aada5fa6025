#include "discrete/spread.h"

#include "linalg/spread.h"
#include "linalg/vector.h"

#include <string.h>

typedef struct {
    Discrete *piece;
    const Halo *halo;
    double *in, *out; /* vectors of the piece */
    Label *label;     /* these two, of the owned unknowns */
    unsigned char *field;
    size_t primal; /* the owned unknowns that are no multipliers */
    Nesting nesting;
    Constraint constraint; /* these two are the piece's */
} Shared;

bool leave_to_plain(Scope *scope, const char *what) {
    return refuse(scope, "pdesolve-mpi does not cover %s; the plain pdesolve does", what);
}

bool refuse_too_small(Scope *scope) {
    return refuse(scope,
                  "the system is too small to be split among %d ranks, as one of them would have "
                  "no unknown; use fewer",
                  team_size(scope));
}

static Discrete *piece_of(const Discrete *d) {
    return ((const Shared *)d->own)->piece;
}

/* u on the piece; NULL stays NULL. */
static const double *on_piece(const Shared *s, const double *u) {
    if (u)
        halo_spread(s->halo, u, s->in);
    return u ? s->in : NULL;
}

/* Elements give shares of the rows around their cells. A grid gives whole rows. */
static void take_rows(const Shared *s, double *rows, double *owned) {
    if (s->piece->mesh)
        halo_collect(s->halo, rows, owned);
    else
        halo_pick(s->halo, rows, owned);
}

static void *pick_items(Scope *scope, const Halo *halo, const void *items, size_t size) {
    char *owned = items ? scope_alloc(scope, halo->size, size) : NULL;
    for (size_t k = 0; owned && k < halo->size; k++)
        memcpy(owned + k * size, (const char *)items + halo->place[k] * size, size);
    return owned;
}

/* The equations. */

static bool refresh(Discrete *d) {
    piece_of(d)->load = d->load;
    return team_all(d->scope, piece_of(d)->equations->refresh(piece_of(d)));
}

static bool spread_matrix(Scope *scope, const Discrete *d, Operator *a) {
    const Operator own = *a;
    *a = spread_operator(scope, (Spread){d->halo, operator_csr(&own)}, false);
    a->symmetric = a->kind && (team_all(scope, own.symmetric) || spread_is_symmetric(scope, a));
    a->singular = own.singular;
    a->pins = own.pins;
    a->pin_count = own.pin_count;
    return !failed(scope);
}

static void spread_null_space(Scope *scope, const Shared *s, NullSpace *null) {
    const bool is_one_set = null->left == null->right;
    double **weights = vectors_create(scope, null->dimension, s->halo->size);
    null->size = s->halo->size;
    for (int k = 0; weights && k < null->dimension; k++) {
        take_rows(s, null->weights[k], weights[k]);
        if (null->right)
            halo_pick(s->halo, null->right[k], null->right[k]);
        if (!is_one_set)
            halo_pick(s->halo, null->left[k], null->left[k]);
    }
    null->weights = weights;
}

static bool places(Scope *scope, const void *origin, int level, Places *out) {
    const Shared *s = origin;
    WORK_SCOPE(work, scope);
    Places own;
    if (!s->nesting.places(&work, s->nesting.origin, level, &own))
        return false;
    *out = (Places){pick_items(scope, s->halo, own.node, sizeof *own.node),
                    pick_items(scope, s->halo, own.group, sizeof *own.group), .dim = own.dim};
    return !failed(scope);
}

static bool near_null(Scope *scope, const void *origin, int level, NearNull *out) {
    const Shared *s = origin;
    if (!s->nesting.near_null(scope, s->nesting.origin, level, out))
        return false;
    for (int m = 0; m < out->count; m++)
        for (size_t k = 0; k < s->primal; k++)
            out->vectors[m][k] = out->vectors[m][s->halo->place[k]];
    out->node = NULL;
    return true;
}

/* Just its diagonal. */
static const Csr *schur(Scope *scope, const void *origin) {
    const Shared *s = origin;
    const int count = (int)(s->halo->size - s->primal);
    WORK_SCOPE(work, scope);
    const Csr *own = s->constraint.schur(&work, s->constraint.origin);
    double *diagonal = NEW(&work, double, s->halo->size);
    Csr *matrix = csr_create(scope, count, (size_t)count);
    if (!own || !diagonal || !matrix)
        return NULL;
    for (int i = 0; i < (int)s->halo->piece_size; i++)
        s->out[i] = i < s->constraint.primal
                        ? 0
                        : csr_at(own, i - s->constraint.primal, i - s->constraint.primal);
    halo_collect(s->halo, s->out, diagonal);
    for (int i = 0; i < count; i++) {
        matrix->start[i + 1] = matrix->start[i];
        csr_row_add(matrix, matrix->start[i], &matrix->start[i + 1], i,
                    diagonal[s->primal + (size_t)i]);
    }
    return matrix;
}

static bool linearise(Scope *scope, Discrete *d, const double *u, LinearSystem *linear,
                      double *rhs) {
    Shared *s = d->own;
    LinearSystem own;
    if (!s->piece->equations->linearise(scope, s->piece, on_piece(s, u), &own, s->out))
        return false;
    take_rows(s, s->out, rhs);
    *linear = (LinearSystem){.a = own.a, .null = own.null, .pde = own.pde};
    if (!spread_matrix(scope, d, &linear->a))
        return false;
    linear->a.group = d->group;
    spread_null_space(scope, s, &linear->null);
    linear->pde.peclet = team_largest(scope, own.pde.peclet);
    linear->pde.is_pure_diffusion = team_all(scope, own.pde.is_pure_diffusion);
    linear->pde.mixes_rows = team_any(scope, own.pde.mixes_rows);
    linear->pde.radians = linear->a.is_complex ? own.pde.radians : 0;
    s->nesting = own.nesting;
    s->constraint = own.constraint;
    if (own.nesting.origin)
        linear->nesting = (Nesting){.near_null = own.nesting.near_null ? near_null : NULL,
                                    .places = places,
                                    .degree = own.nesting.degree,
                                    .origin = s};
    if (own.constraint.schur)
        linear->constraint = (Constraint){(int)s->primal, schur, .origin = s};
    return !failed(scope);
}

static bool residual(Discrete *d, const double *u, double *out) {
    const Shared *s = d->own;
    const bool is_finite = s->piece->equations->residual(s->piece, on_piece(s, u), s->out);
    take_rows(s, s->out, out);
    return team_all(d->scope, is_finite);
}

static const char *fault(Scope *scope, const Discrete *d) {
    return piece_of(d)->equations->fault(scope, piece_of(d));
}

static const char *sign_change(Scope *scope, const Discrete *d, const double *u) {
    const char *own = piece_of(d)->equations->sign_change(scope, piece_of(d), on_piece(d->own, u));
    return team_best_text(scope, own != NULL, own);
}

static bool mass(Scope *scope, const Discrete *d, const Expr *terms, Operator *out) {
    return piece_of(d)->equations->mass(scope, piece_of(d), terms, out) &&
           spread_matrix(scope, d, out);
}

static bool add_wall_inertia(Discrete *d, int order, double *load) {
    const Shared *s = d->own;
    vector_zero(s->out, s->piece->size);
    s->piece->equations->add_wall_inertia(s->piece, order, s->out);
    take_rows(s, s->out, s->out);
    vector_mix(load, 1, load, 1, s->out, d->size);
    return !failed(d->scope);
}

static bool nodal_capacity(Discrete *d, const double *u, double *capacity) {
    const Shared *s = d->own;
    s->piece->nodal_capacity(s->piece, on_piece(s, u), s->out);
    halo_pick(s->halo, s->out, capacity);
    return team_agrees(d->scope);
}

/* The functions. */

static bool sample(Scope *scope, const Discrete *d, const Expr *e, const char *what, double *u) {
    const Shared *s = d->own;
    s->piece->functions->sample(scope, s->piece, e, what, s->out);
    halo_pick(s->halo, s->out, u);
    return team_agrees(scope);
}

/* The numbers do not depend on the size of the team. A grid has those of the whole. */
static void randomise(const Discrete *d, unsigned long seed, double *u) {
    const Shared *s = d->own;
    if (d->grid) {
        s->piece->functions->randomise(s->piece, seed, s->out);
        halo_pick(s->halo, s->out, u);
    }
    for (size_t i = 0; d->mesh && i < d->size; i++)
        u[i] = random_at(seed, s->label[i]);
}

/* Only between the same cells, as from one value of a parameter to the next. */
static bool interpolate(Scope *scope, const Discrete *from, const double *source,
                        const Discrete *to, double *u) {
    const Shared *old = from->own, *s = to->own;
    if (team_any(scope, from->size != to->size ||
                            memcmp(old->label, s->label, to->size * sizeof(Label)) != 0))
        return leave_to_plain(scope, "a parameter that changes the mesh");
    for (size_t i = 0; i < to->size; i++)
        u[i] = source[i] * unit_of_field(from->model.problem, s->field[i]) /
               unit_of_field(to->model.problem, s->field[i]);
    return !failed(scope);
}

static bool on_box(Scope *scope, const Discrete *d, const double *u, Nodal *nodal) {
    return piece_of(d)->functions->on_box(scope, piece_of(d), on_piece(d->own, u), nodal);
}

static bool on_cells(Scope *scope, const Discrete *d, const double *u, MeshFields *fields) {
    return piece_of(d)->functions->on_cells(scope, piece_of(d), on_piece(d->own, u), fields);
}

static bool give_labels(Scope *scope, const Discrete *d, Label *label, unsigned char *field,
                        EntryUse *use) {
    const Shared *s = d->own;
    memcpy(label, s->label, d->size * sizeof *label);
    memcpy(field, s->field, d->size * sizeof *field);
    for (size_t i = 0; use && i < d->size; i++)
        use[i] = ENTRY_ADDED_TO;
    return !failed(scope);
}

/* The readings. */

typedef struct {
    const Shared *shared;
    ErrorMeter of_piece;
} SharedMeter;

static ErrorNorms measure_error(void *state, const double *u, int field, bool with_integrals) {
    const SharedMeter *m = state;
    return m->of_piece.measure(m->of_piece.state, on_piece(m->shared, u), field, with_integrals);
}

static bool error_meter(Scope *scope, const Discrete *d, bool up_to_constant, ErrorMeter *meter) {
    SharedMeter *m = NEW(scope, SharedMeter, 1);
    if (!m || !piece_of(d)->readings->error_meter(scope, piece_of(d), up_to_constant, &m->of_piece))
        return false;
    m->shared = d->own;
    *meter = (ErrorMeter){measure_error, m};
    return true;
}

static bool probe(Scope *scope, const Discrete *d, const double *u, const double point[3],
                  int extra_order, double *values) {
    return piece_of(d)->readings->probe(scope, piece_of(d), on_piece(d->own, u), point, extra_order,
                                        values);
}

static bool range(Scope *scope, const Discrete *d, const double *u, int field, FieldRange *out) {
    return piece_of(d)->readings->range(scope, piece_of(d), on_piece(d->own, u), field, out);
}

static bool fluxes(Scope *scope, const Discrete *d, const double *u, Fluxes *out) {
    return piece_of(d)->readings->fluxes(scope, piece_of(d), on_piece(d->own, u), out);
}

static bool reduce(Scope *scope, const Discrete *d, const double *u, const Reduction *reduction,
                   double point[3], double *value) {
    return piece_of(d)->readings->reduce(scope, piece_of(d), on_piece(d->own, u), reduction, point,
                                         value);
}

static bool at_points(Scope *scope, const Discrete *d, const double *u, Expr e, const Point *points,
                      int count, double *values) {
    return piece_of(d)->readings->at_points(scope, piece_of(d), on_piece(d->own, u), e, points,
                                            count, values);
}

static bool at_nodes(Scope *scope, const Discrete *d, const double *u, Expr e, double *values,
                     Interval *extremes) {
    return piece_of(d)->readings->at_nodes(scope, piece_of(d), on_piece(d->own, u), e, values,
                                           extremes);
}

static const FunctionOps shared_functions = {
    sample, randomise, interpolate, .on_box = on_box, .on_cells = on_cells, .label = give_labels};
static const ReadingOps shared_readings = {error_meter, probe,     range,    fluxes,
                                           reduce,      at_points, at_nodes, NULL};

static bool share_unknowns(Scope *scope, Shared *s) {
    const Discrete *piece = s->piece;
    WORK_SCOPE(work, scope);
    Label *label = NEW(&work, Label, piece->size);
    unsigned char *field = NEW(&work, unsigned char, piece->size);
    EntryUse *use = NEW(&work, EntryUse, piece->size);
    if (failed(scope) || !piece->functions->label(&work, piece, label, field, use) ||
        !(s->halo = halo_create(scope, label, use, piece->size)))
        return false;
    s->label = pick_items(scope, s->halo, label, sizeof *label);
    s->field = pick_items(scope, s->halo, field, sizeof *field);
    for (size_t i = 0; s->field && i < s->halo->size; i++)
        s->primal += !piece->mesh || !piece->model.problem->form.row[s->field[i]].is_multiplier;
    s->in = NEW(scope, double, piece->size);
    s->out = NEW(scope, double, piece->size);
    return team_all(scope, s->primal > 0) && !failed(scope);
}

Discrete *spread_discrete(Scope *scope, Discrete *piece) {
    Discrete *d = NEW(scope, Discrete, 1);
    EquationOps *equations = NEW(scope, EquationOps, 1);
    Shared *s = NEW(scope, Shared, 1);
    if (!piece || !d || !equations || !s)
        return NULL;
    s->piece = piece;
    if (!share_unknowns(scope, s))
        return NULL;
    piece->halo = s->halo;
    *equations = (EquationOps){
        piece->equations->create, refresh, linearise, residual, fault, sign_change, mass,
        add_wall_inertia,         NULL};
    *d = *piece;
    d->equations = equations;
    d->functions = &shared_functions;
    d->readings = &shared_readings;
    d->own = s;
    d->model.problem = as_typed(piece->model.problem);
    d->size = s->halo->size;
    d->unknowns = s->halo->total;
    d->group = pick_items(scope, s->halo, piece->group, sizeof *piece->group);
    d->nodal_capacity = piece->nodal_capacity ? nodal_capacity : NULL;
    return failed(scope) ? NULL : d;
}
