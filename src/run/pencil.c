#include "run/pencil.h"

#include "eigen/eigen.h"
#include "io/formats/market.h"
#include "linalg/complex.h"
#include "linalg/vector.h"
#include "nonlinear/newton.h"
#include "problem/model/equation.h"
#include "run/discretizations.h"
#include "run/linearise.h"
#include "verify/verify.h"

static bool read_mass(Scope *scope, Source file, Task *task, Pencil *pencil) {
    Operator *b = NEW(scope, Operator, 1);
    const Csr *matrix = b ? market_read_matrix(scope, file.text) : NULL;
    if (matrix && !matrix->is_complex && task_is_complex(task))
        matrix = real_form(scope, matrix, NULL);
    if (matrix && matrix->is_complex && !make_task_complex(scope, task))
        return false;
    if (!matrix || (size_t)matrix->n != task->linear.a.size)
        return refuse_at(scope, file, NULL, "the mass matrix must have the size of the matrix, %zu",
                         task_unknowns(task));
    *b = operator_of_csr(matrix);
    pencil->mass = b;
    return true;
}

static bool find_steady_state(Scope *scope, const Request *request, Earlier earlier, Task *task,
                              Pencil *pencil) {
    NewtonResult found;
    Trial trial;
    trial_begin(scope, &trial); /* that a state is unstable needs no warning here */
    const double *u = solve_for_linearising(scope, request, earlier, task, &found);
    if (!trial_end(&trial, EXCUSE_NOTHING) || !u)
        return false;
    if (!status_is_success(found.outcome.status))
        return refuse(scope, "a nonlinear problem is linearised at its steady state, and Newton's "
                             "method found none; try another --initial");
    if (found.has_left_guess)
        warn(scope,
             "the first guess led to no steady state; this one was found from another start");
    pencil->state = (Earlier){task->discrete, .u = u};
    task->rhs = found.rhs;
    return discrete_assemble(scope, task->discrete, u, &task->linear, task->rhs);
}

static PencilKind kind_of(const Request *request, const Problem *problem) {
    if (request->problem.is_for_stability)
        return BY_GROWTH;
    if (problem->eigenvalue_degree)
        return BY_NAME;
    if (request->problem.weight.text || !problem->evolution.order)
        return BY_WEIGHT;
    if (problem->evolution.order == 2)
        return BY_INERTIA;
    return request->problem.time.text ? BY_WEIGHT : BY_RATE;
}

static const Operator *multiple_of(Scope *scope, const Operator *a, double factor) {
    Operator *own = a ? NEW(scope, Operator, 1) : NULL;
    return own && operator_combine(scope, factor, a, 0, a, own) ? own : NULL;
}

static const Operator *mass_of(Scope *scope, const Discrete *d, const Expr *terms) {
    Operator *b = NEW(scope, Operator, 1);
    return b && d->equations->mass(scope, d, terms, b) ? b : NULL;
}

/* A capacity that depends on u is taken at the nodes, and multiplies the columns. */
static const Operator *capacity_of(Scope *scope, Discrete *d, const double *u) {
    const Operator *mass = mass_of(scope, d, rate_terms(d->model.problem, 1));
    if (!mass || !d->nodal_capacity || !u)
        return mass;
    double *capacity = NEW(scope, double, d->size);
    Csr *matrix = csr_copy(scope, operator_csr(mass));
    Operator *b = NEW(scope, Operator, 1);
    if (failed(scope) || !d->nodal_capacity(d, u, capacity))
        return NULL;
    for (size_t e = 0; e < csr_count(matrix); e++)
        matrix->value[e] *= capacity[matrix->column[e]];
    *b = operator_of_csr(matrix);
    return b;
}

static const Operator *term_in_eigenvalue(Scope *scope, Discrete *d, const double *u, int power) {
    Operator term;
    return d->equations->eigenvalue_term(scope, d, u, power, &term) ? multiple_of(scope, &term, -1)
                                                                    : NULL;
}

static void find_masses(Scope *scope, const Problem *typed, Discrete *d, Pencil *p) {
    bool is_damped = false;
    for (int field = 0; field < typed->unknown_count; field++)
        is_damped |= rate_terms(typed, 1)[field] != ZERO;
    if (p->kind == BY_WEIGHT || (p->kind == BY_NAME && !typed->is_on_mesh)) {
        p->mass = mass_of(scope, d, d->model.problem->weights);
        p->sign = p->kind == BY_WEIGHT && typed->negated ? -1 : 1;
    } else if (p->kind == BY_NAME) {
        p->mass = term_in_eigenvalue(scope, d, p->state.u, 1);
        p->inertia =
            typed->eigenvalue_degree == 2 ? term_in_eigenvalue(scope, d, p->state.u, 2) : NULL;
    } else if (p->kind == BY_INERTIA) {
        p->mass = mass_of(scope, d, rate_terms(typed, 2));
        if (is_damped)
            warn(scope,
                 "these modes leave out the terms in first rates; pdesolve stability has them");
    } else {
        p->mass = capacity_of(scope, d, p->state.u);
        p->inertia = typed->evolution.order == 2
                         ? multiple_of(scope, mass_of(scope, d, rate_terms(typed, 2)), -1)
                         : NULL;
        p->sign = p->kind == BY_GROWTH ? -1 : 1;
    }
    const Stencil *s = p->mass ? operator_stencil(p->mass) : NULL;
    if (s && s->count == 1 && s->constant && s->value[CENTRE] == 1)
        p->mass = NULL;
    if (p->kind == BY_NAME && !p->inertia && p->mass &&
        mass_sign(scope, p->mass) == MASS_NEGATIVE) {
        p->mass = multiple_of(scope, p->mass, -1);
        p->sign = -1;
    }
}

/* The same problem with no time, or with no data either. */
static const Problem *steady_form(Scope *scope, const Problem *problem, bool is_homogeneous) {
    Problem *steady = NEW(scope, Problem, 1);
    if (steady) {
        *steady = *problem;
        steady->evolution.order = 0;
        steady->homogeneous |= is_homogeneous;
    }
    return steady;
}

bool create_pencil(Scope *scope, const Request *request, const Model *model, Earlier earlier,
                   Task *task, Pencil *pencil) {
    *pencil = (Pencil){.sign = 1};
    if (request->matrix.path && request->problem.is_for_stability)
        return refuse(scope, "stability needs equations in time; for a matrix, use eig");
    if (request->matrix.path)
        return task_create(scope, request, NULL, discretize_whole, task) &&
               (!request->matrix.mass.text || read_mass(scope, request->matrix.mass, task, pencil));
    Model own = model ? *model : (Model){0};
    if (!model && !pose_model(scope, request, &own))
        return false;
    const Problem *typed = own.problem;
    pencil->kind = kind_of(request, typed);
    if (pencil->kind == BY_GROWTH && !typed->evolution.order)
        return refuse_at(scope, typed->source, NULL,
                         "stability needs a problem in time, and there is no term such as %s_t",
                         typed->unknown[0]);
    if (typed->evolution.changes)
        warn(scope, "the problem depends on t, and is taken at t = %g", typed->evolution.start);
    if (!(own.problem = steady_form(scope, typed, false)) ||
        !task_create(scope, request, &own, discretize_whole, task) ||
        (typed->nonlinear && !find_steady_state(scope, request, earlier, task, pencil)))
        return false;
    find_masses(scope, typed, task->discrete, pencil);
    if (typed->nonlinear && !failed(scope) && (own.problem = steady_form(scope, typed, true)))
        task->discrete = discretize_whole(scope, &own);
    task->problem = typed;
    if (!model)
        warn_of_vanishing_diffusion(scope, typed);
    return !failed(scope);
}
