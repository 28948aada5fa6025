#include "fem/system.h"

#include "base/numeric.h"
#include "linalg/vector.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

MeshSystem *mesh_system(Scope *scope, const Model *model, const Mesh *mesh) {
    MeshSystem *s = NEW(scope, MeshSystem, 1);
    const MeshSpace *space = s ? mesh_space(scope, model, mesh) : NULL;
    if (!space)
        return NULL;
    *s = (MeshSystem){.scope = scope,
                      .space = space,
                      .lumps = model->discretization->lumps,
                      .values = NEW(scope, double, count_values(space)),
                      .residual = NEW(scope, double, count_values(space)),
                      .cut_error = fmax(space->facet_cuts.error, space->cell_cuts.error),
                      .load = 1};
    return !failed(scope) && warn_of_lost_singularity(scope, space) &&
                   weak_form(scope, space, model, 0, &s->form) &&
                   find_pattern(scope, space, &s->pattern)
               ? s
               : NULL;
}

static Assembly begin_assembly(MeshSystem *s, const double *u) {
    expand_unknowns(s->space, u, s->load, s->values);
    vector_zero(s->residual, count_values(s->space));
    add_point_sources(s, s->residual);
    return (Assembly){.space = s->space,
                      .form = &s->form,
                      .values = s->values,
                      .pattern = &s->pattern,
                      .residual = s->residual};
}

bool residual_by_value(MeshSystem *s, const double *u) {
    Assembly job = begin_assembly(s, u);
    return assemble(s->scope, &job) && job.trouble.kind < TROUBLE_NOT_FINITE;
}

bool mesh_residual(Discrete *d, const double *u, double *out) {
    MeshSystem *s = d->own;
    const bool is_finite = residual_by_value(s, u);
    test_values(s->space, -1, s->residual, out);
    return is_finite;
}

bool mesh_refresh(Discrete *d) {
    MeshSystem *s = d->own;
    s->load = d->load;
    return !d->model.problem->evolution.changes || refresh_lift(s->scope, s->space);
}

/* In a few rows. Most matrices that are not symmetric show it everywhere. */
static bool is_plainly_unsymmetric(const Csr *a) {
    enum { SAMPLES = 31 };
    for (int sample = 0; a->n && sample < SAMPLES; sample++) {
        const int i = piece_begin(a->n, SAMPLES, sample);
        double gap = 0, size = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            gap += fabs(a->value[e] - csr_at(a, a->column[e], i));
            size += fabs(a->value[e]);
        }
        if (gap > HAIR * size)
            return true;
    }
    return false;
}

/* To rounding: A x against A^T x, row by row, for a random x. */
static bool is_symmetric(Scope *scope, const Csr *a) {
    if (is_plainly_unsymmetric(a))
        return false;
    WORK_SCOPE(work, scope);
    double **v = vectors_create(&work, 3, (size_t)a->n);
    bool symmetric = v;
    for (int i = 0; v && i < a->n; i++)
        v[0][i] = random_at(1, (uint64_t)i);
    for (int i = 0; v && i < a->n; i++) {
        double product = 0, size = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            product += a->value[e] * v[0][a->column[e]];
            size += fabs(a->value[e]);
            v[1][a->column[e]] -= a->value[e] * v[0][i];
        }
        v[1][i] += product;
        v[2][i] = size;
    }
    for (int i = 0; symmetric && i < a->n; i++)
        symmetric = fabs(v[1][i]) <= ROUNDING * v[2][i];
    return symmetric;
}

/* A condition on one part alone breaks up the pairs. */
static bool has_whole_pairs(const MeshSpace *space) {
    bool are_whole = space->problem->is_complex && space->unknowns % 2 == 0;
    for (int i = 0; are_whole && i < space->unknowns; i += 2)
        are_whole = space->value_of[i] % 2 == 0 && space->value_of[i + 1] == space->value_of[i] + 1;
    return are_whole;
}

static const Csr *matrix_of_form(Scope *scope, const MeshSystem *s, const WeakForm *form) {
    Assembly job = {.space = s->space,
                    .form = form,
                    .values = s->values,
                    .pattern = &s->pattern,
                    .matrix = pattern_matrix(scope, s->space, &s->pattern)};
    if (!job.matrix || !assemble(scope, &job))
        return NULL;
    csr_drop_zeros(job.matrix);
    job.matrix->is_complex = has_whole_pairs(s->space);
    return job.matrix;
}

static const Csr *mass_matrix(Scope *scope, const MeshSystem *s, const Expr *weight) {
    WeakForm form;
    return mass_form(scope, s->space, weight, s->lumps, &form) ? matrix_of_form(scope, s, &form)
                                                               : NULL;
}

bool mesh_eigenvalue_term(Scope *scope, Discrete *d, const double *u, int power, Operator *term) {
    const MeshSystem *s = d->own;
    WeakForm form;
    expand_unknowns(s->space, u, 1, s->values);
    const Csr *matrix = weak_form(scope, s->space, &d->model, power, &form)
                            ? matrix_of_form(scope, s, &form)
                            : NULL;
    if (matrix)
        *term = csr_operator(matrix, is_symmetric(scope, matrix));
    return matrix;
}

/* At the state of the last assembly. */
static const Csr *schur_matrix(Scope *scope, const void *origin) {
    const MeshSystem *s = origin;
    Expr weight[MAX_UNKNOWNS];
    WORK_SCOPE(work, scope);
    schur_weights(s->space->problem, weight);
    const Csr *whole = mass_matrix(&work, s, weight);
    const Csr *corner =
        whole ? csr_block(scope, whole, s->space->primal, whole->n, s->space->primal, whole->n)
              : NULL;
    return corner;
}

static const Csr *inertia_matrix(Scope *scope, const void *origin) {
    const MeshSystem *s = origin;
    Pool *pool = s->space->problem->pool;
    Expr term[MAX_UNKNOWNS];
    for (int field = 0; field < s->space->fields; field++) {
        const Wavenumber k = complex_wavenumber(s->space->problem, field & ~1);
        const Expr weight = expr_mul(pool, k.diffusion, expr_call(pool, "hypot", k.re, k.im));
        term[field] = expr_mul(pool, weight, expr_variable(pool, variable_of_field(VAR_U, field)));
    }
    return mass_matrix(scope, s, term);
}

static int count_lines(const MeshSpace *space) {
    int count = space->mesh->lattice[0] && space->numbering.nodes.element->degree == 1;
    for (int a = 0; a + 1 < space->mesh->dim; a++)
        count *= space->mesh->lattice[a] + 1;
    return count;
}

static int line_of(const void *origin, int unknown) {
    const MeshSpace *space = ((const MeshSystem *)origin)->space;
    return space->value_of[unknown] / space->fields % max_int(count_lines(space), 1);
}

bool mesh_linearise(Scope *scope, Discrete *d, const double *u, LinearSystem *linear, double *rhs) {
    MeshSystem *s = d->own;
    const MeshSpace *space = s->space;
    const Problem *problem = space->problem;
    u = problem->nonlinear ? u : NULL;
    Assembly job = begin_assembly(s, u);
    if (!(job.matrix = pattern_matrix(scope, space, &s->pattern)) || !assemble(scope, &job))
        return false;
    s->trouble = job.trouble;
    if (team_largest(scope, job.trouble.kind) >
        (problem->nonlinear ? TROUBLE_NOT_ELLIPTIC : TROUBLE_NONE))
        return false;
    test_values(space, -1, s->residual, rhs);
    if (!(job.matrix = with_contacts(scope, s, job.matrix)))
        return false;
    csr_drop_zeros(job.matrix);
    job.matrix->is_complex = has_whole_pairs(space);
    *linear = (LinearSystem){
        .a = csr_operator(job.matrix, team_all(scope, is_symmetric_form(space, &s->form) ||
                                                          is_symmetric(scope, job.matrix))),
        .nesting = mesh_nesting(space),
        .pde = {.peclet = job.peclet,
                .is_pure_diffusion = !problem->nonlinear && has_only_slopes(space, &s->form),
                .is_adapted = d->model.has_free_degree,
                .mixes_rows = space->swaps_equations}};
    linear->a.group = space->fields > 1 ? space->group : NULL;

    if (job.matrix->is_complex) {
        linear->pde.radians = largest_wavenumber(problem, true) * mesh_extent(space->mesh);
        linear->waves = (WaveHelp){inertia_matrix, line_of, count_lines(space), s};
    }
    if (team_any(scope, space->primal < space->unknowns))
        linear->constraint = (Constraint){.primal = space->primal,
                                          .schur = schur_matrix,
                                          .origin = s,
                                          .prolongation = coupled_prolongation};
    if (!find_mesh_null_space(scope, d, linear) ||
        (linear->a.singular && !check_reaction_kept(scope, problem)))
        return false;
    expand_unknowns(space, u, s->load, s->values);
    return true;
}

static const char *place_of_trouble(Scope *scope, const MeshSystem *s, Point centre) {
    cell_centre(s->space->mesh, s->trouble.cell, centre);
    return problem_point(scope, s->space->problem, centre);
}

static const char *explain_trouble(Scope *scope, const MeshSystem *s) {
    const Problem *problem = s->space->problem;
    Point centre;
    const char *place = place_of_trouble(scope, s, centre);
    switch (s->trouble.kind) {
    case TROUBLE_FOLDED:
        return text_format(scope, "the curved cell at %s folds over; use a smaller size there",
                           place);
    case TROUBLE_CONDITION:
        return text_format(scope, "a boundary condition is not a finite number near %s", place);
    case TROUBLE_NOT_ELLIPTIC:
        return problem_is_system(problem)
                   ? text_format(
                         scope,
                         "the system is not elliptic: a diffusion vanishes or changes sign near %s",
                         place)
                   : text_format(scope, "the equation is not elliptic: %s",
                                 explain_not_elliptic(scope, problem, centre));
    default:
        return text_format(scope, "a coefficient or source is not a finite number near %s", place);
    }
}

const char *mesh_fault(Scope *scope, const Discrete *d) {
    const MeshSystem *s = d->own;
    return team_best_text(scope, s->trouble.kind, explain_trouble(scope, s));
}

const char *mesh_sign_change(Scope *scope, const Discrete *d, const double *u) {
    const MeshSystem *s = d->own;
    (void)u; /* The last Jacobian was taken within a tolerance of it. */
    return s->trouble.kind == TROUBLE_NOT_ELLIPTIC
               ? text_format(scope, "its diffusion is negative near %s",
                             place_of_trouble(scope, s, (Point){0}))
               : NULL;
}

static void weigh_rows(const Problem *problem, const Expr *weights, Expr *out) {
    for (int field = 0; field < problem->unknown_count; field++)
        out[field] = as_in_form(problem, field, weights[field]);
}

bool mesh_mass(Scope *scope, const Discrete *d, const Expr *weights, Operator *mass) {
    const MeshSystem *s = d->own;
    Expr weight[MAX_UNKNOWNS];
    weigh_rows(s->space->problem, weights, weight);
    const Csr *b = mass_matrix(scope, s, weight);
    if (b && weights == s->space->problem->weights)
        b = with_point_masses(scope, d->own, b);
    if (b)
        *mass = csr_operator(b, is_symmetric(scope, b));
    return b;
}

/* Leaves them in the workspace for the residual. */
static bool capacities_by_value(Scope *scope, const MeshSystem *s, const double *values) {
    const Expr *nodal = s->space->problem->evolution.nodal_capacity;
    for (int field = 0; field < s->space->fields; field++)
        sample_field(scope, s->space, nodal[field] == ZERO ? ONE : nodal[field], values, field,
                     s->residual);
    return !failed(scope);
}

bool mesh_capacities(Discrete *d, const double *u, double *capacity) {
    const MeshSystem *s = d->own;
    expand_unknowns(s->space, u, 1, s->values);
    if (!capacities_by_value(s->scope, s, s->values))
        return false;
    for (size_t i = 0; i < d->size; i++)
        capacity[i] = s->residual[s->space->value_of[i]];
    return true;
}

bool mesh_add_wall_inertia(Discrete *d, int order, double *load) {
    const MeshSystem *s = d->own;
    const MeshSpace *space = s->space;
    Expr term[MAX_UNKNOWNS] = {ZERO};
    WeakForm form;
    WORK_SCOPE(work, s->scope);
    weigh_rows(space->problem, rate_terms(space->problem, order), term);
    double *own = NEW(&work, double, d->size);
    if (own && lift_rate(&work, space, order, s->values) &&
        mass_form(&work, space, term, s->lumps, &form)) {
        if (order == 1 && capacities_by_value(&work, s, space->lift))
            for (size_t i = 0; i < count_values(space); i++)
                s->values[i] *= s->values[i] != 0 ? s->residual[i] : 1;
        vector_zero(s->residual, count_values(space));
        assemble(&work,
                 &(Assembly){
                     .space = space, .form = &form, .values = s->values, .residual = s->residual});
        test_values(space, 1, s->residual, own);
        vector_mix(load, 1, load, 1, own, d->size);
    }
    return !failed(s->scope);
}
