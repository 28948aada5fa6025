/* The block triangular preconditioner for a system with a constraint (Elman, Silvester and Wathen):
 *
 *     [A  G] [u]   [f]          p = S^-1 g, with a mass matrix for the Schur complement S
 *     [D  C] [p] = [g]          u = A^-1 (f - G p), by one multigrid cycle
 */
#include "linalg/products.h"
#include "linalg/spread.h"
#include "linalg/vector.h"
#include "linear/solver.h"

enum { MASS_SWEEPS = 4 };

typedef struct {
    LinearSystem leading;
    const Solver *cycle;
    const Csr *gradient, *schur;
    double *diagonal, *force;
} Blocks;

/* Gauss-Seidel, forwards and backwards in turn. */
static void solve_mass(const Blocks *b, double *p, const double *g) {
    const Csr *s = b->schur;
    vector_zero(p, (size_t)s->n);
    for (int sweep = 0; sweep < MASS_SWEEPS; sweep++)
        for (int k = 0; k < s->n; k++) {
            const int i = sweep % 2 ? s->n - 1 - k : k;
            double rest = g[i];
            for (size_t e = s->start[i]; e < s->start[i + 1]; e++)
                rest -= s->value[e] * p[s->column[e]];
            p[i] += rest / b->diagonal[i];
        }
}

static void apply_blocks(void *state, double *out, const double *in) {
    const Blocks *b = state;
    const size_t primal = b->leading.a.size;
    solve_mass(b, out + primal, in + primal);
    csr_multiply_add(b->gradient, b->force, NULL, out + primal);
    vector_mix(b->force, 1, in, -1, b->force, primal);
    map_apply(&b->cycle->inverse, out, b->force);
}

bool block_setup(Solver *solver) {
    Scope *scope = solver->scope;
    const Constraint *constraint = &solver->system->constraint;
    if (!constraint->schur)
        return refuse(scope,
                      "--precond block is for a system with a constraint, such as div(w) = 0");
    if (operator_spread(solver->a))
        return team_cycle_setup(solver, true);
    const Csr *whole = operator_csr(solver->a);
    const int primal = constraint->primal;
    const Csr *leading = csr_block(scope, whole, 0, primal, 0, primal);
    Blocks *b = NEW(scope, Blocks, 1);
    if (failed(scope))
        return false;
    *b = (Blocks){.leading = {.a = csr_operator(leading, solver->a->symmetric),
                              .pde = solver->system->pde,
                              .nesting = solver->system->nesting},
                  .gradient = csr_block(scope, whole, 0, primal, primal, whole->n),
                  .schur = constraint->schur(scope, constraint->origin),
                  .diagonal = NEW(scope, double, whole->n - primal),
                  .force = NEW(scope, double, primal)};
    Method method = solver->method;
    method.solver = SOLVER_RICHARDSON;
    method.precond = PRECOND_MG;
    method.extrapolation = 0;
    fill_unnamed(&method.mg.pre, 2);
    fill_unnamed(&method.mg.post, 2);
    if (failed(scope) || !(b->cycle = solver_create(scope, &b->leading, &method)))
        return false;
    for (int i = 0; i < b->schur->n; i++)
        b->diagonal[i] = csr_at(b->schur, i, i);
    solver->mg = b->cycle->mg;

    for (Setting s = SETTING_ORDERING; s < SETTING_COUNT; s++)
        solver->unheeded.why[s] = b->cycle->unheeded.why[s];
    solver->details =
        text_format(scope, ": a mass matrix for the multipliers, and for the rest mg, %s",
                    solver->mg->description);
    solver->inverse =
        (LinearMap){apply_blocks, b,
                    b->cycle->inverse.operations +
                        2.0 * (double)(csr_count(b->gradient) + MASS_SWEEPS * csr_count(b->schur))};
    return true;
}
