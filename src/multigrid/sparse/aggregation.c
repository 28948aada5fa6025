/* Smoothed aggregation (Vanek, Mandel and Brezina, 1996). Nodes that are strongly coupled form an
 * aggregate. The near-null vectors, cut to each aggregate, are the columns of a tentative T, and
 * P = (I - omega D^-1 A) T. */
#include "base/machine.h"
#include "linalg/products.h"
#include "linalg/structure.h"
#include "linalg/vector.h"
#include "multigrid/sparse/hierarchy.h"

enum { FREE = -1, ISOLATED = -2 };

/* Their threshold on the first level, which is halved on each next one, and for a system. */
static const double strong_coupling = 0.08;
/* A vector depends on the others if its squared length falls to this share. */
static const double dependent = 1e-20;

typedef struct {
    const Csr *a;
    const NearNull *near;
    int nodes;
    int *node_of, *first_row; /* of each row; of each node */
    double *diagonal;
    double threshold; /* squared */
    Csr *graph;       /* the strong couplings of the nodes */
    int *aggregate, aggregates;
    const Csr *tentative;
    double omega;
} Aggregator;

static bool list_nodes(Scope *work, Aggregator *g) {
    const int n = g->a->n;
    g->node_of = NEW(work, int, n);
    g->first_row = NEW(work, int, (size_t)n + 1);
    g->diagonal = NEW(work, double, n);
    for (int i = 0; !failed(work) && i < n; i++) {
        if (!i || !g->near->node || g->near->node[i] != g->near->node[i - 1])
            g->first_row[g->nodes++] = i;
        g->node_of[i] = g->nodes - 1;
        g->first_row[g->nodes] = i + 1;
    }
    if (failed(work))
        return false;
#pragma omp parallel for schedule(static) if (csr_count(g->a) > PARALLEL_MINIMUM)
    for (int i = 0; i < n; i++)
        for (size_t e = g->a->start[i]; e < g->a->start[i + 1]; e++)
            if (g->a->column[e] == i)
                g->diagonal[i] = g->a->value[e];
    return true;
}

/* a_ij^2 / |a_ii a_jj| */
static double coupling(const Aggregator *g, int i, size_t e) {
    return fabs(g->a->value[e] / g->diagonal[i] * (g->a->value[e] / g->diagonal[g->a->column[e]]));
}

static RowSum graph_row(const void *context, int node, RowSum row, RowSum all) {
    const Aggregator *g = context;
    const int size = g->first_row[node + 1] - g->first_row[node];
    for (int i = g->first_row[node]; i < g->first_row[node + 1]; i++)
        for (size_t e = g->a->start[i]; e < g->a->start[i + 1]; e++)
            row_add(&all, g->node_of[g->a->column[e]], coupling(g, i, e));
    for (int k = 0; k < all.count; k++) {
        const double strength = row_take(&all, all.column[k]);
        if (all.column[k] != node && strength > size * g->threshold)
            row_add(&row, all.column[k], strength);
    }
    return row;
}

/* A node whose neighbours are all free takes them. Each node that is left joins its strongest
 * neighbour's aggregate. */
static bool form_aggregates(Scope *work, Aggregator *g) {
    const Csr *graph = g->graph;
    int *first = NEW(work, int, g->nodes), *joined = g->aggregate = NEW(work, int, g->nodes);
    if (failed(work))
        return false;
    for (int i = 0; i < g->nodes; i++)
        first[i] = graph->start[i] < graph->start[i + 1] ? FREE : ISOLATED;
    for (int i = 0; i < g->nodes; i++) {
        bool is_seed = first[i] == FREE;
        for (size_t e = graph->start[i]; is_seed && e < graph->start[i + 1]; e++)
            is_seed = first[graph->column[e]] < 0;
        for (size_t e = graph->start[i]; is_seed && e < graph->start[i + 1]; e++)
            first[graph->column[e]] = g->aggregates;
        if (is_seed)
            first[i] = g->aggregates++;
    }
    for (int i = 0; i < g->nodes; i++) {
        double strongest = 0;
        joined[i] = first[i];
        for (size_t e = graph->start[i]; first[i] == FREE && e < graph->start[i + 1]; e++)
            if (first[graph->column[e]] >= 0 && graph->value[e] > strongest) {
                strongest = graph->value[e];
                joined[i] = first[graph->column[e]];
            }
    }
    return true;
}

/* The rows of each aggregate, as the columns of one row of a matrix. */
static Csr *list_members(Scope *work, const Aggregator *g) {
    Csr *owner = csr_create(work, g->a->n, (size_t)g->a->n);
    for (int i = 0; owner && i < g->a->n; i++) {
        const int aggregate = g->aggregate[g->node_of[i]];
        owner->column[owner->start[i]] = aggregate;
        owner->start[i + 1] = owner->start[i] + (aggregate >= 0);
    }
    if (owner)
        owner->columns = g->aggregates;
    return owner ? csr_transpose(work, owner) : NULL;
}

/* Gram-Schmidt on the rows of one aggregate: the vectors become Q, and `coarse` gets R. A vector
 * that depends on the others adds no column. Returns the number of columns. */
static int orthonormalise(double *const *q, int count, const int *rows, size_t size,
                          double *const *coarse, int first) {
    int rank = 0;
    for (int v = 0; v < count; v++) {
        double before = 0, after = 0;
        for (size_t m = 0; m < size; m++)
            before += square(q[rank][rows[m]] = q[v][rows[m]]);
        for (int pass = 0; pass < 2 * rank; pass++) {
            const double *earlier = q[pass % rank];
            double part = 0;
            for (size_t m = 0; m < size; m++)
                part += earlier[rows[m]] * q[rank][rows[m]];
            for (size_t m = 0; m < size; m++)
                q[rank][rows[m]] -= part * earlier[rows[m]];
            coarse[v][first + pass % rank] += part;
        }
        for (size_t m = 0; m < size; m++)
            after += square(q[rank][rows[m]]);
        if (!(after > dependent * before))
            continue;
        for (size_t m = 0; m < size; m++)
            q[rank][rows[m]] /= sqrt(after);
        coarse[v][first + rank++] = sqrt(after);
    }
    return rank;
}

static double **copy_near_null(Scope *work, const Aggregator *g, int count) {
    double **q = vectors_create(work, count, (size_t)g->a->n);
    for (int v = 0; q && v < count; v++)
        for (int i = 0; i < g->a->n; i++)
            q[v][i] = g->near->count ? g->near->vectors[v][i] : 1;
    return q;
}

static bool make_tentative(Scope *scope, Scope *work, Aggregator *g, NearNull *coarse) {
    const int n = g->a->n, count = max_int(g->near->count, 1);
    const size_t most = (size_t)count * (size_t)g->aggregates;
    const Csr *members = list_members(work, g);
    double **q = copy_near_null(work, g, count), **vectors = vectors_create(scope, count, most);
    int *first = NEW(work, int, (size_t)g->aggregates + 1), *node = NEW(scope, int, most);
    Csr *t = csr_create(work, n, (size_t)n * (size_t)count);
    if (failed(work))
        return false;
    for (int k = 0; k < g->aggregates; k++) {
        first[k + 1] =
            first[k] + orthonormalise(q, count, members->column + members->start[k],
                                      members->start[k + 1] - members->start[k], vectors, first[k]);
        for (int c = first[k]; c < first[k + 1]; c++)
            node[c] = k;
    }
    size_t end = 0;
    for (int i = 0; i < n; t->start[++i] = end) {
        const int k = g->aggregate[g->node_of[i]];
        for (int v = 0; k >= 0 && v < first[k + 1] - first[k]; v++) {
            t->column[end] = first[k] + v;
            t->value[end] = q[v][i];
            end += q[v][i] != 0;
        }
    }
    t->columns = first[g->aggregates];
    g->tentative = t;
    *coarse = (NearNull){.count = count, .vectors = vectors, .node = node};
    return true;
}

/* For one unknown at a node, weak couplings go to the diagonal, which keeps P thin. */
static RowSum smoothed_row(const void *context, int i, RowSum row, RowSum spare) {
    const Aggregator *g = context;
    const Csr *a = g->a, t = *g->tentative;
    const double factor = -g->omega / g->diagonal[i];
    double own = 1;
    (void)spare;
    for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
        if (g->nodes == a->n && g->near->count <= 1 && !(coupling(g, i, e) > g->threshold))
            own +=
                factor * a->value[e] *
                (g->near->count ? g->near->vectors[0][a->column[e]] / g->near->vectors[0][i] : 1);
        else
            row_add_row(&row, &t, a->column[e], factor * a->value[e]);
    row_add_row(&row, &t, i, own);
    return row;
}

/* It replaces the near-null vectors by those of the coarse level. */
const Csr *aggregation_coarsening(Scope *scope, Descent *descent, LevelMatrix matrix) {
    const Csr *a = matrix.a;
    const Nesting *nesting = &descent->system->nesting;
    const int depth = descent->depth - descent->nested;
    NearNull *near_null = &descent->near_null;
    if (!depth && nesting->near_null &&
        !nesting->near_null(descent->scope, nesting->origin, descent->depth, near_null))
        return NULL;
    const NearNull fine = *near_null;
    WORK_SCOPE(work, scope);
    Aggregator g = {
        .a = a,
        .near = &fine,
        .threshold = square(
            ldexp(threshold_of(descent, strong_coupling / (fine.count > 1 ? 2 : 1)), -depth))};
    Csr *prolongation = NULL;
    if (list_nodes(&work, &g))
        g.graph = csr_build(&work, (RowRecipe){.rows = g.nodes,
                                               .columns = g.nodes,
                                               .spare_columns = g.nodes,
                                               .fill = graph_row,
                                               .context = &g});
    if (g.graph && form_aggregates(&work, &g) &&
        make_tentative(descent->scope, &work, &g, near_null)) {
        g.omega = 4.0 / 3 / jacobi_radius(&work, a);
        prolongation = csr_build(scope, (RowRecipe){.rows = a->n,
                                                    .columns = g.tentative->columns,
                                                    .fill = smoothed_row,
                                                    .context = &g});
    }
    return prolongation;
}
