#include "fem/assemble.h"

#include "base/machine.h"
#include "fem/batch.h"
#include "kernels/kernels.h"

/* The couplings of two fields in a cell have a row for each test function. */
static inline ptrdiff_t coupling_row(CellSize size, int pair, int test) {
    return (pair * row_length(size) + test) * row_length(size);
}

/* A term at a point: the test functions, and the trial functions times the weight. */
typedef struct {
    const double *test;
    DoubleQuad *trial;
} Product;

typedef struct {
    Assembly job; /* with this thread's own findings */
    NodeRange nodes;
    const Integrand *integrand;
    Batch *batch;
    const double **output;
    double *coupling;       /* for each pair of fields */
    int *term, *first_term; /* those of the matrix, by pair */
    int *live, live_count;  /* the terms of the residual that are not 0 all over the batch */
    Product *product;
    double **target, *sink; /* see find_targets */
} Worker;

static bool owns(const Worker *w, int node) {
    return is_in_range(w->nodes, w->job.space->owner[node]);
}

static void note_trouble(Trouble *worst, Trouble found) {
    if (found.kind > worst->kind || (found.kind == worst->kind && found.cell < worst->cell))
        *worst = found;
}

/* out = base + factor x, for the nodes of a cell. The excess over their count is never read. */
FOR_CELL_SIZE __attribute__((nonnull(2))) void
add_multiple(CellSize size, DoubleQuad *out, const DoubleQuad *base, double factor, const void *x) {
#pragma GCC unroll 3
    for (int j = 0; j < (size.nodes + 3) / 4; j++) {
        const DoubleQuad own = ((const DoubleQuad *)x)[j];
        out[j] = base ? base[j] + factor * own : factor * own;
    }
}

FOR_CELL_SIZE void clear_row(CellSize size, DoubleQuad *row) {
    for (int j = 0; j < (size.nodes + 3) / 4; j++)
        row[j] = (DoubleQuad){0};
}

FOR_CELL_SIZE void add_residual(CellSize size, const Worker *w, int first_point, const int *node) {
    const MeshSpace *space = w->job.space;
    const Batch *b = w->batch;
    const Term *terms = w->integrand->terms;
    for (const int *k = w->live, *end = k + w->live_count; k < end;) {
        const int field = terms[*k].row;
        double *basis = basis_of_field(b, field);
        DoubleQuad sum[MAX_CELL_NODES / 4];
        clear_row(size, sum);
        for (; k < end && terms[*k].row == field; k++)
            for (int q = first_point; q < first_point + b->points; q++)
                add_multiple(size, sum, sum, b->weight[q] * w->output[FIRST_TERM + *k][q],
                             basis_row(size, basis, q, terms[*k].row_part));
#pragma GCC unroll 10
        for (int i = 0; i < size.nodes; i++)
            if (owns(w, node[i]))
                w->job.residual[node[i] * space->fields + field] += sum[i / 4][i % 4];
    }
}

/* Returns their count. Terms with the same part of the test function share a product, and so do the
 * points, for the slopes of linear functions. */
FOR_CELL_SIZE int list_products(CellSize size, const Worker *w, int pair, int first_point) {
    const Batch *b = w->batch;
    const int points = b->points;
    Product *own = w->product, *end = own;
    int last_part = -1;
    for (const int *k = w->term + w->first_term[pair]; k < w->term + w->first_term[pair + 1]; k++) {
        const Term term = w->integrand->terms[*k];
        double *test = basis_row(size, basis_of_field(b, term.row), first_point, term.row_part),
               *trial =
                   basis_row(size, basis_of_field(b, term.field), first_point, term.field_part);
        const double *value = w->output[FIRST_TERM + *k] + first_point,
                     *weight = b->weight + first_point;
        const bool is_constant = size.nodes == size.dim + 1 && term.row_part,
                   is_new = term.row_part != last_part;
        own = is_new ? end : own;
        for (int q = 0; q < points; q++) {
            Product *p = is_constant ? own : own + q;
            p->test = basis_row(size, test, q, 0);
            add_multiple(size, p->trial, is_new && p == own + q ? NULL : p->trial,
                         weight[q] * value[q], basis_row(size, trial, q, 0));
        }
        end = own + (is_constant ? 1 : points);
        last_part = term.row_part;
    }
    return (int)(end - w->product);
}

/* As nodes_of_field, with no division. */
FOR_CELL_SIZE int nodes_in_cell(CellSize size, const MeshSpace *space, int field) {
    return is_multiplier(space, field) ? size.multipliers : size.nodes;
}

/* a_ij = the sum over the terms and points of test_i trial_j */
FOR_CELL_SIZE void integrate_couplings(CellSize size, const Worker *w, int first_point) {
    const MeshSpace *space = w->job.space;
    for (int pair = 0; pair < space->fields * space->fields; pair++) {
        const int count = list_products(size, w, pair, first_point);
        const int rows =
            count
                ? nodes_in_cell(size, space, w->integrand->terms[w->term[w->first_term[pair]]].row)
                : 0;
        for (int i = 0; i < rows; i += 2) {
            DoubleQuad sum[2][MAX_CELL_NODES / 4];
            clear_row(size, sum[0]);
            clear_row(size, sum[1]);
            for (const Product *p = w->product; p < w->product + count; p++) {
                add_multiple(size, sum[0], sum[0], p->test[i], p->trial);
                add_multiple(size, sum[1], sum[1], p->test[i + 1], p->trial);
            }
            DoubleQuad *out = (DoubleQuad *)&w->coupling[coupling_row(size, pair, i)];
#pragma GCC unroll 3
            for (int j = 0; j < (size.nodes + 3) / 4; j++) {
                out[j] = sum[0][j];
                out[row_length(size) / 4 + j] = sum[1][j];
            }
        }
    }
}

/* One entry of a row of `trial`, within a cell. */
typedef struct {
    int source;      /* among the couplings of a test function */
    int site, place; /* the site counts within the cell; the place, within the site */
    double weight;
} Column;

enum { MOST_COLUMNS = MAX_CELL_NODES * MAX_UNKNOWNS * MAX_UNKNOWNS / 2 };

static int list_columns(CellSize size, const MeshSpace *space, const int *node, const int *site,
                        Column *columns) {
    const Csr *trial = space->trial;
    int count = 0;
    for (int field = 0; field < space->fields; field++)
        for (int j = 0; j < nodes_in_cell(size, space, field); j++) {
            const int row = node[j] * space->fields + field,
                      own = j + (is_multiplier(space, field) ? space->numbering.nodes.per_cell : 0);
            for (size_t e = trial->start[row]; e < trial->start[row + 1]; e++)
                columns[count++] =
                    (Column){(int)coupling_row(size, field, 0) + j, own,
                             trial->column[e] - space->first[site[own]], trial->value[e]};
        }
    return count;
}

FOR_CELL_SIZE void add_matrix(CellSize size, const Worker *w, int cell, const int *node) {
    const MeshSpace *space = w->job.space;
    const Pattern *pattern = w->job.pattern;
    const Csr *test = space->test;
    const int fields = space->fields;
    int site[MAX_CELL_SITES] = {0}, place[MAX_CELL_SITES], target[MOST_COLUMNS];
    Column columns[MOST_COLUMNS];
    const int sites = cell_sites(space, cell, site),
              count = list_columns(size, space, node, site, columns);
    for (int s = 0; s < sites; s++) {
        const int i = s < size.nodes ? s : s - size.nodes;
        if (!owns(w, node[i]) || !site_size(space, site[s]))
            continue;
        const int *offset = pattern->offset + pattern->start[site[s]];
        pattern_places(pattern, site[s], site, size.nodes + size.multipliers, place);
        for (int c = 0; c < count; c++)
            target[c] = offset[place[columns[c].site]] + columns[c].place;
        for (int field = 0, row = node[i] * fields; field < fields; field++, row++) {
            const double *coupling = &w->coupling[coupling_row(size, field * fields, i)];
            for (size_t e = test->start[row];
                 is_multiplier(space, field) == (s >= size.nodes) && e < test->start[row + 1];
                 e++) {
                double *out = w->job.matrix->value + w->job.matrix->start[test->column[e]];
                const double weight = test->value[e];
                for (int c = 0; c < count; c++)
                    out[target[c]] += weight * columns[c].weight * coupling[columns[c].source];
            }
        }
    }
}

FOR_CELL_SIZE void add_at_places(double *restrict out, const int *place, double factor,
                                 const double *values, int count) {
#pragma GCC unroll 10
    for (int j = 0; j < count; j++)
        out[place[j]] += factor * values[j];
}

FOR_CELL_SIZE bool has_plain_nodes(CellSize size, const Pattern *pattern, const int *node) {
    bool are_plain = true;
    for (int i = 0; i < size.nodes; i++)
        are_plain &= pattern->is_plain[node[i]];
    return are_plain;
}

/* The same for a cell in which each value is just its own unknown, times the scale of its field. */
FOR_CELL_SIZE void add_plain_matrix(CellSize size, const Worker *w, int cell, const int *node) {
    const MeshSpace *space = w->job.space;
    const Pattern *pattern = w->job.pattern;
    const FormRow *form = space->problem->form.row;
    const Csr a = *w->job.matrix;
    const int fields = space->fields;
    int site[MAX_CELL_SITES] = {0}, place[MAX_CELL_SITES];
    const int sites = cell_sites(space, cell, site);
    for (int s = 0; s < sites; s++) {
        const int i = s < size.nodes ? s : s - size.nodes;
        if (!owns(w, node[i]))
            continue;
        const int *offset = pattern->offset + pattern->start[site[s]];
        pattern_places(pattern, site[s], site, size.nodes + size.multipliers, place);
        for (int t = 0; t < sites; t++)
            place[t] = offset[place[t]];
        for (int field = 0, row = space->first[site[s]]; field < fields; field++) {
            if (form[field].is_multiplier != (s >= size.nodes))
                continue;
            double *primal = a.value + a.start[row++], *dual = primal;
            for (int other = 0; other < fields; other++) {
                const double *own = &w->coupling[coupling_row(size, field * fields + other, i)],
                             scale = form[field].scale * form[other].scale;
                if (form[other].is_multiplier)
                    add_at_places(dual++, place + size.nodes, scale, own, size.multipliers);
                else
                    add_at_places(primal++, place, scale, own, size.nodes);
            }
        }
    }
}

/* For one field, each free node is one unknown. This finds where the couplings of a cell go: into
 * `sink`, if they are not wanted. */
FOR_CELL_SIZE void find_targets(CellSize size, const Worker *w, const int *node, double **target) {
    const MeshSpace *space = w->job.space;
    const Csr *a = w->job.matrix;
    int site[MAX_CELL_SITES], place[MAX_CELL_SITES];
    bool is_free[MAX_CELL_NODES];
    for (int i = size.nodes; i % 4; i++)
        site[i] = 0;
    for (int i = 0; i < size.nodes; i++) {
        site[i] = space->owner[node[i]];
        is_free[i] = site_size(space, site[i]);
    }
    for (int i = 0; i < size.nodes; i++) {
        const bool is_wanted = is_free[i] && is_in_range(w->nodes, site[i]);
        double *row = a->value + a->start[space->first[site[i]]];
        pattern_places(w->job.pattern, site[i], site, size.nodes, place);
        for (int j = 0; j < size.nodes; j++)
            *target++ = is_wanted && is_free[j] ? row + place[j] : w->sink;
    }
}

/* The targets of all cells are found first, so that their searches overlap. */
FOR_CELL_SIZE void add_patches(CellSize size, const Worker *w) {
    const Batch *b = w->batch;
    const Nodes *nodes = &w->job.space->numbering.nodes;
    const bool is_scalar = w->job.space->fields == 1;
    const ptrdiff_t per_cell = (ptrdiff_t)size.nodes * size.nodes;
    for (int p = 0; p < b->count && w->job.residual; p++)
        add_residual(size, w, p * b->points, nodes_of_cell(nodes, b->patch[p].cell));
    for (int p = 0; p < b->count && w->job.matrix && is_scalar; p++)
        find_targets(size, w, nodes_of_cell(nodes, b->patch[p].cell), w->target + p * per_cell);
    for (int p = 0; p < b->count && w->job.matrix; p++) {
        const int cell = b->patch[p].cell, *node = nodes_of_cell(nodes, cell);
        integrate_couplings(size, w, p * b->points);
        if (!is_scalar && has_plain_nodes(size, w->job.pattern, node))
            add_plain_matrix(size, w, cell, node);
        else if (!is_scalar)
            add_matrix(size, w, cell, node);
        for (int i = 0; i < size.nodes && is_scalar; i++)
            for (int j = 0; j < size.nodes; j++)
                *w->target[p * per_cell + (ptrdiff_t)i * size.nodes + j] +=
                    w->coupling[coupling_row(size, 0, i) + j];
    }
}

static void look_for_trouble(Worker *w, int terms) {
    const Batch *b = w->batch;
    const int count = b->count * b->points;
    const TroubleKind not_finite =
        b->patch[0].opposite == WHOLE_CELL ? TROUBLE_NOT_FINITE : TROUBLE_CONDITION;
    for (int q = 0; w->job.matrix && q < count; q++) {
        const double diffusion = w->output[OUTPUT_DIFFUSION][q],
                     peclet = w->output[OUTPUT_PECLET][q];
        w->job.peclet = peclet > w->job.peclet ? peclet : w->job.peclet;
        if (diffusion < 0 || (diffusion == 0 && !w->job.space->problem->nonlinear))
            note_trouble(&w->job.trouble,
                         (Trouble){TROUBLE_NOT_ELLIPTIC, b->patch[q / b->points].cell});
    }
    for (int k = 0; k < terms; k++) {
        const double *value = w->output[FIRST_TERM + k];
        const bool is_suspect = !isfinite(kernels()->dot(value, value, count));
        for (int q = 0; is_suspect && q < count; q++)
            if (!isfinite(value[q]))
                note_trouble(&w->job.trouble, (Trouble){not_finite, b->patch[q / b->points].cell});
    }
    if (b->folded_cell >= 0)
        note_trouble(&w->job.trouble, (Trouble){TROUBLE_FOLDED, b->folded_cell});
}

static void list_live_terms(Worker *w) {
    w->live_count = 0;
    for (int k = 0; k < w->integrand->residual_terms; k++) {
        int q = w->batch->count * w->batch->points;
        while (q && w->output[FIRST_TERM + k][q - 1] == 0)
            q--;
        if (q)
            w->live[w->live_count++] = k;
    }
}

FOR_EACH_WIDTH static void finish_batch(Worker *w) {
    Batch *b = w->batch;
    if (!b->count)
        return;
    batch_run(b);
    look_for_trouble(w, w->job.matrix ? w->integrand->count : w->integrand->residual_terms);
    list_live_terms(w);
    WITH_CELL_SIZE(b, add_patches, w)
    b->count = 0;
}

static bool take_integrand(Scope *work, Worker *w, const Integrand *in, bool on_facets) {
    const int fields = w->job.space->fields,
              count = FIRST_TERM + (w->job.matrix ? in->count : in->residual_terms);
    w->integrand = in;
    w->batch = batch_create(work, w->job.space, w->job.values,
                            (BatchOrder){in->outputs, count, in->rule, on_facets});
    if (!w->batch)
        return false;
    const CellSize size = w->batch->size;
    const int points = w->batch->points, products = (size.dim + 1) * points;
    DoubleQuad *trials = NEW(work, DoubleQuad, products * row_length(size) / 4);
    w->output = NEW(work, const double *, count);
    w->coupling = NEW(work, double, coupling_row(size, fields * fields, 0));
    w->term = NEW(work, int, in->count);
    w->target =
        NEW(work, double *,
            w->job.matrix &&fields == 1 ? BATCH_POINTS / points * size.nodes * size.nodes : 0);
    w->sink = NEW(work, double, 1);
    w->live = NEW(work, int, in->count);
    w->first_term = NEW(work, int, fields *fields + 1);
    w->product = NEW(work, Product, products);
    if (failed(work) || !w->product)
        return false;
    for (int k = 0; k < products; k++)
        w->product[k].trial = trials + k * row_length(size) / 4;
    w->batch->needs_slopes = true;
    for (int k = 0; k < count; k++)
        w->output[k] = evaluator_output(w->batch->evaluator, k);
    for (int pair = 0, listed = 0; pair < fields * fields; w->first_term[++pair] = listed)
        for (int k = in->residual_terms; k < in->count; k++)
            if (in->terms[k].row * fields + in->terms[k].field == pair)
                w->term[listed++] = k;
    return true;
}

/* Over the cells, or over the facets of one rule. Sums over corners take each cell whole. */
static void integrate(Worker *w, int rule) {
    static const Cuts none = {0};
    const MeshSpace *space = w->job.space;
    const Nodes *nodes = &space->numbering.nodes;
    const Cuts *of_cells = w->integrand->rule > 0 && w->batch->uses & VARS_SPACE ? &space->cell_cuts
                                                                                 : &none,
               *cuts = rule == NO_RULE ? of_cells : &space->facet_cuts;
    for (int k = 0; k < (rule == NO_RULE ? nodes->cell_count : space->boundary.count); k++) {
        Patch patch = rule == NO_RULE ? (Patch){k, WHOLE_CELL, NULL}
                                      : facet_patch(&space->boundary.facet[k], NULL);
        bool is_touched = false;
        if (!ranges_meet(w->nodes, space->reach[patch.cell / CELL_RUN]) ||
            !is_own_cell(space->mesh, patch.cell))
            continue;
        for (int i = 0; i < nodes->per_cell && !is_touched; i++)
            is_touched = owns(w, nodes_of_cell(nodes, patch.cell)[i]);
        for (int p = first_piece(cuts, k); is_touched && p < first_piece(cuts, k + 1); p++) {
            patch.piece = piece_at(cuts, p);
            if ((rule == NO_RULE || space->rule_of_piece[p] == rule) && batch_add(w->batch, patch))
                finish_batch(w);
        }
    }
    finish_batch(w);
}

bool assemble(Scope *scope, Assembly *job) {
    const MeshSpace *space = job->space;
    const int count = space->numbering.nodes.count > 2000 ? thread_count() : 1;
    for (int rule = NO_RULE; rule < (job->form->facets ? space->rule_count : 0) && !failed(scope);
         rule++) {
        const Integrand *in = rule == NO_RULE ? &job->form->cells : &job->form->facets[rule];
        WORK_SCOPE(work, scope);
        Worker *workers = in->count ? NEW(&work, Worker, count) : NULL;
        for (int t = 0; workers && t < count; t++) {
            workers[t] = (Worker){.job = *job, .nodes = share_of_nodes(space, t, count)};
            take_integrand(&work, &workers[t], in, rule != NO_RULE);
        }
        const int ready = workers && !failed(scope) ? count : 0;
#pragma omp parallel for schedule(static) if (ready > 1)
        for (int t = 0; t < ready; t++)
            integrate(&workers[t], rule);
        for (int t = 0; t < ready; t++) {
            note_trouble(&job->trouble, workers[t].job.trouble);
            job->peclet = fmax(job->peclet, workers[t].job.peclet);
        }
    }
    return !failed(scope);
}
