/* Gauss-Seidel on a matrix. The unknowns of a node, a line or a plane are solved for together. */
#include "base/machine.h"
#include "linalg/sweep.h"
#include "multigrid/blocks.h"
#include "multigrid/relaxation.h"

/* Blocks in the order of a forward traversal. Those of a run are not coupled, so threads share
 * them. */
typedef struct {
    Blocks blocks;
    int *run_start, runs;
} Schedule;

typedef struct {
    unsigned line_axes;
    Schedule along[3]; /* the first serves points and planes too */
} Successive;

static int node_of(const Places *places, int i) {
    return places->node ? places->node[i] : i;
}

/* Greedily: a node takes the least colour that no earlier neighbour has. On five or seven points
 * that gives red and black. */
static bool colour_nodes(Scope *work, const Relaxation *r, long long *key) {
    const Csr *a = operator_csr(&r->op);
    int *colour = NEW(work, int, a->n), *taken_for = NEW(work, int, (size_t)a->n + 2);
    for (int first = 0, end = 0; colour && taken_for && first < a->n; first = end) {
        while (end < a->n && node_of(r->places, end) == node_of(r->places, first))
            end++;
        for (size_t e = a->start[first]; e < a->start[end]; e++)
            taken_for[colour[a->column[e]]] = first + 1;
        int own = 1;
        while (taken_for[own] == first + 1)
            own++;
        for (int i = first; i < end; i++) {
            colour[i] = own;
            key[i] = (long long)own * a->n + first;
        }
    }
    return !failed(work);
}

static bool follow_wind(Scope *work, const Relaxation *r, long long *key) {
    const Csr *a = operator_csr(&r->op);
    const int *order = sweep_order(work, a, SWEEP_DOWNSTREAM);
    for (int k = 0; order && k < a->n; k++)
        key[order[k]] = k;
    for (int i = 1; order && i < a->n; i++)
        key[i] = node_of(r->places, i) == node_of(r->places, i - 1) ? key[i - 1] : key[i];
    return order;
}

/* By colour, and then lexically, over the axes that a block does not span. */
static long long lattice_key(const Relaxation *r, const int index[3], unsigned spanned) {
    const Places *places = r->places;
    long long place = 0, count = 1;
    int parities = 0, turn = 0;
    for (int a = 0; a < places->dim && a < 3; a++)
        if (!(spanned >> a & 1)) {
            place += count * index[a];
            count *= places->last[a] + 1;
            parities |= (index[a] & 1) << a;
        }
    while (is_by_colours((int)r->ordering) &&
           colour_in_order(r->ordering, places->dim, turn) != parities)
        turn++;
    return turn * count + place;
}

static bool find_keys(Scope *work, const Relaxation *r, unsigned spanned, long long *key) {
    if (r->ordering == ORDER_DOWNSTREAM)
        return follow_wind(work, r, key);
    if (!r->places->index && is_by_colours((int)r->ordering))
        return colour_nodes(work, r, key);
    for (int i = 0; i < (int)r->op.size; i++)
        key[i] =
            r->places->index ? lattice_key(r, r->places->index[i], spanned) : node_of(r->places, i);
    return true;
}

/* A run ends before a block that reads what it writes, or writes what it reads. */
static bool find_runs(Scope *scope, Scope *work, const Csr *a, Schedule *s) {
    const Csr *members = s->blocks.members;
    int *read_in = NEW(work, int, a->n), *written_in = NEW(work, int, a->n);
    s->run_start = NEW(scope, int, members->n + 1);
    for (int b = 0; b < members->n && !failed(scope); b++) {
        const int *begin = members->column + members->start[b],
                  *end = members->column + members->start[b + 1];
        bool is_coupled = false;
        for (const int *i = begin; i < end; i++)
            for (size_t e = a->start[*i]; e < a->start[*i + 1]; e++)
                is_coupled |= read_in[*i] == s->runs || written_in[a->column[e]] == s->runs;
        s->runs += is_coupled || !b;
        s->run_start[s->runs] = b + 1;
        for (const int *i = begin; i < end; i++) {
            written_in[*i] = s->runs;
            for (size_t e = a->start[*i]; e < a->start[*i + 1]; e++)
                read_in[a->column[e]] = s->runs;
        }
    }
    return !failed(scope);
}

static bool plan_traversal(Scope *scope, const Relaxation *r, unsigned spanned, Schedule *s) {
    const Csr *a = operator_csr(&r->op);
    WORK_SCOPE(work, scope);
    long long *key = NEW(&work, long long, a->n);
    const Csr *members =
        key && find_keys(&work, r, spanned, key) ? group_by_key(scope, key, a->n) : NULL;
    return members && blocks_create(scope, &r->op, members, "Gauss-Seidel", &s->blocks) &&
           find_runs(scope, &work, a, s);
}

/* u_b += omega A_bb^-1 (f - A u)_b */
static void relax_block(const Csr *a, const Blocks *blocks, int b, double omega, double *u,
                        const double *f) {
    const Csr *members = blocks->members;
    for (size_t m = members->start[b]; m < members->start[b + 1]; m++) {
        const int i = members->column[m];
        double residual = f[i];
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            residual -= a->value[e] * u[a->column[e]];
        blocks->in[m] = residual;
    }
    block_solve(blocks, b);
    for (size_t m = members->start[b]; m < members->start[b + 1]; m++)
        u[members->column[m]] += omega * blocks->out[m];
}

static void traverse(const Relaxation *r, const Schedule *s, bool is_backward, double *u,
                     const double *f) {
    const Csr *a = operator_csr(&r->op);
    const size_t *start = s->blocks.members->start;
    for (int k = 0; k < s->runs; k++) {
        const int run = is_backward ? s->runs - 1 - k : k, begin = s->run_start[run],
                  end = s->run_start[run + 1];
        if (end - begin > 1 && start[end] - start[begin] > PARALLEL_MINIMUM / 4) {
#pragma omp parallel for schedule(static)
            for (int b = begin; b < end; b++)
                relax_block(a, &s->blocks, b, r->omega, u, f);
        } else {
            for (int b = begin; b < end; b++)
                relax_block(a, &s->blocks, b, r->omega, u, f);
        }
    }
}

static void sweep_blocks(const Relaxation *r, double *u, const double *f, bool reversed) {
    const Successive *own = r->state;
    Traversal list[MOST_TRAVERSALS];
    for (int t = 0, count = list_traversals(own->line_axes, r->ordering, reversed, list); t < count;
         t++)
        traverse(r, &own->along[max_int(list[t].axis, 0)], list[t].is_backward, u, f);
}

static void sweep_rows(const Relaxation *r, double *u, const double *f, bool reversed) {
    Traversal list[MOST_TRAVERSALS];
    for (int t = 0, count = list_traversals(0, r->ordering, reversed, list); t < count; t++)
        sweep_run(r->state, u, f, r->omega, list[t].is_backward);
}

bool successive_setup(Scope *scope, Relaxation *r) {
    const int ways = r->ordering == ORDER_SYMMETRIC ? 2 : 1;
    if (r->smoother->reach == BY_POINTS && !r->places->node && !is_by_colours((int)r->ordering)) {
        r->sweep = sweep_rows;
        r->operations *= ways;
        return (r->state = sweep_create(scope, &r->op,
                                        r->ordering == ORDER_DOWNSTREAM ? SWEEP_DOWNSTREAM
                                                                        : SWEEP_FORWARD));
    }
    Successive *own = r->state = NEW(scope, Successive, 1);
    if (!own)
        return false;
    const double of_residual = r->operations;
    Traversal list[MOST_TRAVERSALS];
    own->line_axes = r->smoother->line_axes & ((1U << r->places->dim) - 1);
    r->sweep = sweep_blocks;
    r->operations = 0;
    for (int t = 0, count = list_traversals(own->line_axes, ORDER_LEX, false, list); t < count;
         t++) {
        const unsigned plane = r->smoother->reach == BY_PLANES ? 3 : 0;
        Schedule *s = &own->along[max_int(list[t].axis, 0)];
        if (!plan_traversal(scope, r, list[t].axis == NO_AXIS ? plane : 1U << list[t].axis, s))
            return false;
        r->operations += ways * (of_residual + s->blocks.operations);
    }
    return true;
}
