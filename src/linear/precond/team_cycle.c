/* The preconditioners of a matrix that is spread over a team: a cycle of the team's own multigrid;
 * and with a constraint, the block triangular one of block.c over that cycle. */
#include "linalg/spread.h"
#include "linalg/vector.h"
#include "linear/solver.h"

#include <limits.h>

typedef struct {
    const Operator *a;
    size_t primal, rows; /* the unknowns that the cycle takes, and its rows */
    size_t *row;         /* of each of those unknowns */
    double sign, *in, *out;
    LinearMap cycle;
    const Csr *schur; /* diagonal; or NULL */
    double *force;
} TeamCycle;

static void apply_cycle(void *state, double *out, const double *in) {
    const TeamCycle *c = state;
    for (size_t k = 0; k < c->primal; k++)
        c->in[c->row[k]] = c->sign * in[k];
    map_apply(&c->cycle, c->out, c->in);
    for (size_t k = 0; k < c->primal; k++)
        out[k] = c->out[c->row[k]];
}

static void apply_blocks(void *state, double *out, const double *in) {
    const TeamCycle *c = state;
    vector_zero(out, c->primal);
    for (size_t k = c->primal; k < c->a->size; k++)
        out[k] = in[k] / c->schur->value[k - c->primal]; /* p = S^-1 g */
    operator_residual(c->a, c->force, out, in);          /* f - G p */
    apply_cycle(state, out, c->force);
}

/* Each node gets a row for each field that any member has. Returns their count. */
static int number_rows(Scope *scope, const LinearSystem *system, TeamCycle *c) {
    WORK_SCOPE(work, scope);
    Places places = {0};
    double is_there[UCHAR_MAX + 1] = {0};
    int place[UCHAR_MAX + 1], fields = 0;
    if (system->nesting.origin)
        system_places(&work, system, &places);
    for (size_t k = 0; k < c->primal; k++)
        is_there[places.group ? places.group[k] : 0] = 1;
    team_max(scope, is_there, COUNT_OF(is_there));
    for (int field = 0; field < COUNT_OF(is_there); field++) {
        place[field] = fields;
        fields += is_there[field] > 0;
    }
    for (size_t k = 0; k < c->primal; k++) {
        c->rows += !k || !places.node || places.node[k] != places.node[k - 1] ? (size_t)fields : 0;
        c->row[k] = c->rows - (size_t)(fields - place[places.group ? places.group[k] : 0]);
    }
    return fields;
}

/* The rows that are no unknowns get a diagonal like that of the others. */
static bool find_padding(Scope *work, const TeamCycle *c, SharedMatrix *m) {
    double *diagonal = NEW(work, double, c->a->size), *padding = NEW(work, double, c->rows);
    if (!diagonal || !padding)
        return false;
    operator_diagonal(c->a, diagonal);
    for (size_t row = 0; row < c->rows; row++)
        padding[row] = fabs(diagonal[0]);
    for (size_t k = 0; k < c->primal; k++) {
        if (diagonal[k] == 0)
            return refuse(work,
                          "BoomerAMG divides by the diagonal, which is zero in row %zu; try "
                          "--solver direct",
                          operator_spread(c->a)->halo->first + k + 1);
        padding[c->row[k]] = 0;
    }
    m->padding = padding;
    return true;
}

static bool find_rows_of_piece(Scope *work, const TeamCycle *c, SharedMatrix *m) {
    const Halo *halo = operator_spread(c->a)->halo;
    double *owned = NEW(work, double, halo->size), *row = NEW(work, double, halo->piece_size);
    if (!owned || !row)
        return false;
    for (size_t k = 0; k < c->primal; k++)
        owned[k] = (double)(m->first + c->row[k] + 1);
    halo_spread(halo, owned, row);
    m->row = row;
    return !failed(work);
}

/* The motions of a solid begin with a shift along each axis. */
static bool find_rotations(Scope *work, const Nesting *nesting, const TeamCycle *c,
                           SharedMatrix *m) {
    NearNull motions = {0};
    if (!nesting->near_null || m->fields != m->dim || c->schur)
        return true;
    if (!nesting->near_null(work, nesting->origin, 0, &motions))
        return false;
    m->rotation_count = motions.count - m->fields;
    m->rotations = vectors_create(work, m->rotation_count, c->rows);
    for (int r = 0; m->rotations && r < m->rotation_count; r++)
        for (size_t k = 0; k < c->primal; k++)
            m->rotations[r][c->row[k]] = motions.vectors[m->fields + r][k];
    return m->rotations;
}

static void describe(Solver *solver, const TeamCycle *c, const SharedMatrix *m) {
    solver->details =
        text_format(solver->scope, "%sBoomerAMG, V(%d,%d)%s",
                    c->schur ? ": a mass matrix for the multipliers, and for the rest " : ", ",
                    m->pre, m->post, m->rotation_count ? ", with the rigid motions" : "");
}

bool team_cycle_setup(Solver *solver, bool has_blocks) {
    Scope *scope = solver->scope;
    const LinearSystem *system = solver->system;
    const Constraint *constraint = &system->constraint;
    const MultigridOptions *o = &solver->method.mg;
    const size_t primal = has_blocks ? (size_t)constraint->primal : system->a.size;
    WORK_SCOPE(work, scope);
    TeamCycle *c = NEW(scope, TeamCycle, 1);
    size_t *row = NEW(scope, size_t, primal);
    if (!c || !row)
        return false;
    *c = (TeamCycle){solver->a, primal, .row = row, .sign = operator_sign(solver->a),
                     .schur = has_blocks ? constraint->schur(scope, constraint->origin) : NULL};
    SharedMatrix m = {.piece = operator_spread(solver->a)->piece,
                      .sign = c->sign,
                      .fields = number_rows(scope, system, c),
                      .dim = system->pde.dim,
                      .singular = system->a.singular,
                      .pre = o->pre == UNNAMED ? 1 : o->pre};
    m.post = o->post == UNNAMED ? m.pre : o->post;
    m.count = c->rows;
    m.first = team_offset(scope, c->rows);
    m.total = (size_t)team_total(scope, (double)c->rows);
    c->in = NEW(scope, double, c->rows);
    c->out = NEW(scope, double, c->rows);
    c->force = has_blocks ? NEW(scope, double, system->a.size) : NULL;
    if (failed(scope) || !find_padding(&work, c, &m) || !find_rows_of_piece(&work, c, &m) ||
        !find_rotations(&work, &system->nesting, c, &m) ||
        !scope->context->team->multigrid(scope, &m, &c->cycle))
        return false;
    describe(solver, c, &m);
    solver->inverse = (LinearMap){has_blocks ? apply_blocks : apply_cycle, c, c->cycle.operations};
    return true;
}
