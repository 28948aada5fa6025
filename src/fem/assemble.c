#include "fem/assemble.h"

#include "base/machine.h"
#include "fem/batch.h"

#include <string.h>

/* The couplings of two fields in a cell. */
typedef double Coupling[MAX_CELL_NODES][MAX_CELL_NODES];

typedef struct {
    Assembly job;   /* with this thread's own findings */
    int begin, end; /* its nodes */
    const Integrand *integrand;
    Batch *batch;
    const double **output;
    Coupling *coupling; /* for each pair of fields */
    bool *is_coupled;
} Worker;

static bool owns(const Worker *w, int node) {
    const int owner = w->job.space->owner[node];
    return owner >= w->begin && owner < w->end;
}

static void note_trouble(Trouble *worst, Trouble found) {
    if (found.kind > worst->kind || (found.kind == worst->kind && found.cell < worst->cell))
        *worst = found;
}

static void add_residual(const Worker *w, int first_point, const int *node) {
    const MeshSpace *space = w->job.space;
    const Batch *b = w->batch;
    double sum[MAX_UNKNOWNS][MAX_CELL_NODES];
    memset(sum, 0, (size_t)space->fields * sizeof *sum);
    for (int k = 0; k < w->integrand->residual_terms; k++) {
        const Term term = w->integrand->terms[k];
        const Basis *basis = basis_of_field(b, term.row);
        for (int q = first_point, count = nodes_of_field(space, term.row);
             q < first_point + b->points; q++)
            for (int i = 0; w->output[FIRST_TERM + k][q] != 0 && i < count; i++)
                sum[term.row][i] +=
                    b->weight[q] * w->output[FIRST_TERM + k][q] * basis[q].part[term.row_part][i];
    }
    for (int i = 0; i < space->numbering.nodes.per_cell; i++)
        for (int field = 0; owns(w, node[i]) && field < space->fields; field++)
            w->job.residual[node[i] * space->fields + field] += sum[field][i];
}

static inline void add_outer_product(Coupling out, double factor, const double *restrict test,
                                     int rows, const double *restrict trial, int columns) {
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++)
            out[i][j] += factor * (test[i] * trial[j]);
}

static void integrate_couplings(const Worker *w, int first_point) {
    const MeshSpace *space = w->job.space;
    const Batch *b = w->batch;
    const size_t used = (size_t)space->numbering.nodes.per_cell * sizeof w->coupling[0][0];
    for (int pair = 0; pair < space->fields * space->fields; pair++)
        if (w->is_coupled[pair])
            memset(w->coupling[pair], 0, used);
    for (int k = w->integrand->residual_terms; k < w->integrand->count; k++) {
        const Term term = w->integrand->terms[k];
        const int rows = nodes_of_field(space, term.row),
                  columns = nodes_of_field(space, term.field);
        double(*out)[MAX_CELL_NODES] = w->coupling[term.row * space->fields + term.field];
        for (int q = first_point; q < first_point + b->points; q++) {
            const double factor = b->weight[q] * w->output[FIRST_TERM + k][q];
            const double *test = basis_of_field(b, term.row)[q].part[term.row_part],
                         *trial = basis_of_field(b, term.field)[q].part[term.field_part];
            /* A length that the compiler knows makes vector code. The excess is never read. */
            if (columns <= 4)
                add_outer_product(out, factor, test, rows, trial, 4);
            else if (columns <= 6)
                add_outer_product(out, factor, test, rows, trial, 6);
            else
                add_outer_product(out, factor, test, rows, trial, MAX_CELL_NODES);
        }
    }
}

/* One entry of a row of `trial`, within a cell. */
typedef struct {
    int field, node, site, place; /* node and site count within the cell; place, within the site */
    double weight;
} Column;

static int list_columns(const MeshSpace *space, const int *node, const int *site, Column *columns) {
    const Csr *trial = space->trial;
    int count = 0;
    for (int field = 0; field < space->fields; field++)
        for (int j = 0; j < nodes_of_field(space, field); j++) {
            const int row = node[j] * space->fields + field,
                      own = j + (is_multiplier(space, field) ? space->numbering.nodes.per_cell : 0);
            for (size_t e = trial->start[row]; e < trial->start[row + 1]; e++)
                columns[count++] = (Column){
                    field, j, own, trial->column[e] - space->first[site[own]], trial->value[e]};
        }
    return count;
}

static void add_matrix(const Worker *w, int cell, const int *node) {
    const MeshSpace *space = w->job.space;
    const Csr *test = space->test;
    const int per_cell = space->numbering.nodes.per_cell, fields = space->fields;
    int site[MAX_CELL_SITES] = {0}, offset[MAX_CELL_SITES] = {0};
    Column columns[MAX_CELL_NODES * MAX_UNKNOWNS * MAX_UNKNOWNS / 2];
    const int sites = cell_sites(space, cell, site),
              count = list_columns(space, node, site, columns);
    for (int s = 0; s < sites; s++) {
        const int i = s < per_cell ? s : s - per_cell;
        if (!owns(w, node[i]) || !site_size(space, site[s]))
            continue;
        for (int t = 0; t < sites; t++)
            offset[t] = pattern_offset(w->job.pattern, site[s], site[t]);
        for (int field = 0, row = node[i] * fields; field < fields; field++, row++)
            for (size_t e = test->start[row];
                 is_multiplier(space, field) == (s >= per_cell) && e < test->start[row + 1]; e++) {
                double *out = w->job.matrix->value + w->job.matrix->start[test->column[e]];
                for (const Column *c = columns; c < columns + count; c++)
                    out[offset[c->site] + c->place] +=
                        test->value[e] * c->weight *
                        w->coupling[field * fields + c->field][i][c->node];
            }
    }
}

/* The same for one field, where each free node is one unknown. */
static void add_scalar_matrix(const Worker *w, const int *node) {
    const MeshSpace *space = w->job.space;
    const int count = space->numbering.nodes.per_cell;
    for (int i = 0; i < count; i++) {
        const int site = space->owner[node[i]];
        if (!owns(w, node[i]) || !site_size(space, site))
            continue;
        double *out = w->job.matrix->value + w->job.matrix->start[space->first[site]];
        for (int j = 0; j < count; j++)
            if (site_size(space, space->owner[node[j]]))
                out[pattern_offset(w->job.pattern, site, space->owner[node[j]])] +=
                    w->coupling[0][i][j];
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
    for (int k = 0; k < terms; k++)
        for (int q = 0; q < count; q++)
            if (!isfinite(w->output[FIRST_TERM + k][q]))
                note_trouble(&w->job.trouble, (Trouble){not_finite, b->patch[q / b->points].cell});
    if (b->folded_cell >= 0)
        note_trouble(&w->job.trouble, (Trouble){TROUBLE_FOLDED, b->folded_cell});
}

static void finish_batch(Worker *w) {
    Batch *b = w->batch;
    if (!b->count)
        return;
    batch_run(b);
    look_for_trouble(w, w->job.matrix ? w->integrand->count : w->integrand->residual_terms);
    for (int p = 0; p < b->count; p++) {
        const int *node = nodes_of_cell(&w->job.space->numbering.nodes, b->patch[p].cell);
        if (w->job.residual)
            add_residual(w, p * b->points, node);
        if (!w->job.matrix)
            continue;
        integrate_couplings(w, p * b->points);
        if (w->job.space->fields == 1)
            add_scalar_matrix(w, node);
        else
            add_matrix(w, b->patch[p].cell, node);
    }
    b->count = 0;
}

static bool take_integrand(Scope *work, Worker *w, const Integrand *in, bool on_facets) {
    const int fields = w->job.space->fields,
              count = FIRST_TERM + (w->job.matrix ? in->count : in->residual_terms);
    w->integrand = in;
    w->batch = batch_create(work, w->job.space, w->job.values,
                            (BatchOrder){in->outputs, count, in->rule, on_facets});
    w->output = NEW(work, const double *, count);
    w->coupling = NEW(work, Coupling, fields * fields);
    w->is_coupled = NEW(work, bool, fields *fields);
    if (!w->batch || !w->output || !w->coupling || !w->is_coupled)
        return false;
    for (int k = 0; k < count; k++)
        w->output[k] = evaluator_output(w->batch->evaluator, k);
    for (int k = in->residual_terms; k < in->count; k++)
        w->is_coupled[in->terms[k].row * fields + in->terms[k].field] = true;
    return true;
}

/* Over the cells, or over the facets of one rule. Sums over corners take each cell whole. */
static void integrate(Worker *w, int rule) {
    static const Cuts none = {0};
    const MeshSpace *space = w->job.space;
    const Nodes *nodes = &space->numbering.nodes;
    const Cuts *of_cells = w->integrand->rule > 0 ? &space->cell_cuts : &none,
               *cuts = rule == NO_RULE ? of_cells : &space->facet_cuts;
    for (int k = 0; k < (rule == NO_RULE ? nodes->cell_count : space->boundary.count); k++) {
        Patch patch = rule == NO_RULE ? (Patch){k, WHOLE_CELL, NULL}
                                      : facet_patch(&space->boundary.facet[k], NULL);
        bool is_touched = false;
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
    const long long nodes = space->numbering.nodes.count;
    const int count = nodes > 2000 ? thread_count() : 1;
    for (int rule = NO_RULE; rule < (job->form->facets ? space->rule_count : 0) && !failed(scope);
         rule++) {
        const Integrand *in = rule == NO_RULE ? &job->form->cells : &job->form->facets[rule];
        WORK_SCOPE(work, scope);
        Worker *workers = in->count ? NEW(&work, Worker, count) : NULL;
        for (int t = 0; workers && t < count; t++) {
            workers[t] = (Worker){.job = *job,
                                  .begin = (int)(nodes * t / count),
                                  .end = (int)(nodes * (t + 1) / count)};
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
