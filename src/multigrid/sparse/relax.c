#include "multigrid/sparse/relax.h"

#include "linalg/vector.h"

/* Returns the row if its diagonal is 0, and else -1. */
static int invert(const Relaxer *r, double omega, const double *least, int i, double *diagonal) {
    double damped = *diagonal;
    if (r->extra) {
        const double floor = least ? r->a.scale * fabs(least[i]) : 0;
        damped = copysign(larger(fabs(damped) / omega, floor), damped);
        r->extra[i] = damped - *diagonal;
    }
    *diagonal = 1 / damped;
    return isfinite(*diagonal) ? -1 : i;
}

static int invert_block(const Relaxer *r, double omega, const double *least, int block) {
    const int width = r->nodes.width;
    int bad_row = -1;
    if (r->nodes.run) {
        const NodeRun *run = &r->nodes.run[block];
        for (ptrdiff_t n = 0; n < run->count; n++)
            for (int k = 0; k < run->node[n].size; k++)
                bad_row = max_int(bad_row, invert(r, omega, least, run->node[n].first + k,
                                                  &run->own[(n * width + k) * width + k]));
        return bad_row;
    }
    const SliceBlock *b = &r->a.block[block];
    for (int k = 0; k < SLICE * b->count; k++)
        bad_row = max_int(bad_row, invert(r, omega, least, b->slice[k / SLICE].row[k % SLICE],
                                          &b->diagonal[k / SLICE][k % SLICE]));
    return bad_row;
}

bool relaxer_create(Scope *scope, const Csr *a, const int *node, double omega, const double *least,
                    Relaxer *r) {
    WORK_SCOPE(work, scope);
    int *turn = NEW(&work, int, a->n), bad_row = -1;
    const bool has_nodes = find_nodes(&work, a, node, &r->nodes);
    r->extra = omega != 1 || least ? NEW(scope, double, a->n) : NULL;
    if (failed(scope))
        return false;
    plan_sweeps(a, has_nodes ? r->nodes.width : 1, &r->schedule, turn);
    r->a = sliced_sizes(a);
    if (has_nodes ? !nodal_blocks_fill(scope, a, turn, r->a.scale, &r->nodes)
                  : !sliced_create(scope, a, turn, &r->a))
        return false;
#pragma omp parallel for schedule(static) reduction(max : bad_row) if (r->a.is_large)
    for (int block = 0; block < r->a.blocks; block++)
        bad_row = max_int(bad_row, invert_block(r, omega, least, block));
    return bad_row < 0 || refuse(scope,
                                 "multigrid cannot smooth row %d of a matrix with %d rows, as its "
                                 "diagonal is 0; try --solver direct",
                                 bad_row + 1, a->n);
}

static inline SliceValues values_of(const double x[SLICE]) {
    return (SliceValues){{x[0], x[1]}, {x[2], x[3]}};
}

/* -extra u, which goes with the couplings to later rows. */
static inline SliceValues damping_term(const double *extra, const Slice *slice, const double *u) {
    if (!extra)
        return no_values;
    const SliceValues own = slice_gather(u, slice->row), weight = slice_gather(extra, slice->row);
    return (SliceValues){-weight.low * own.low, -weight.high * own.high};
}

/* u_i = (f_i + extra_i u_i - the sum over j of a_ij u_j) / (a_ii + extra_i) */
static inline __attribute__((always_inline)) void
relax_block(const Relaxer *r, int block, double *u, const double *f, SweepCourse course) {
    const SliceBlock b = r->a.block[block];
    const double scale = r->a.scale, *extra = r->extra;
    const ptrdiff_t way = course == BACKWARD ? -1 : 1;
    for (ptrdiff_t k = course == BACKWARD ? b.count - 1 : 0; k >= 0 && k < b.count; k += way) {
        const Slice *slice = &b.slice[k];
        SliceValues sum = no_values;
        if (course != FROM_ZERO)
            sum = add_run(damping_term(extra, slice, u), &b, slice, LATER, u, way);
        sum = add_run(sum, &b, slice, EARLIER, u, way);
        const SliceValues load = slice_gather(f, slice->row), inverse = values_of(b.diagonal[k]);
        fetch_ahead(slice, way);
        fetch_ahead(b.diagonal[k], way);
        fetch_next_rows(f, slice, way);
        fetch_next_rows(u, slice, way);
        slice_scatter(u, slice->row, (scale * load.low - sum.low) * inverse.low,
                      (scale * load.high - sum.high) * inverse.high);
    }
}

static void relax_piece(const Relaxer *r, int piece, double *u, const double *f,
                        SweepCourse course) {
    const int begin = piece * r->schedule.blocks_in_piece,
              end = min_int(begin + r->schedule.blocks_in_piece, r->a.blocks);
    for (int block = begin; block < end; block++)
        if (r->nodes.run)
            relax_nodes(r, course == BACKWARD ? begin + end - 1 - block : block, u, f, course);
        else if (course == FROM_ZERO)
            relax_block(r, block, u, f, FROM_ZERO);
        else if (course == FORWARD)
            relax_block(r, block, u, f, FORWARD);
        else
            relax_block(r, begin + end - 1 - block, u, f, BACKWARD);
}

static void run_sweep(const Relaxer *r, double *u, const double *f, SweepCourse course) {
    const Schedule *s = &r->schedule;
#pragma omp parallel if (s->first_piece[s->colours] > s->colours && r->a.is_large)
    for (int step = 0; step < s->colours; step++) {
        const int colour = course == BACKWARD ? s->colours - 1 - step : step;
#pragma omp for schedule(dynamic)
        for (int k = s->first_piece[colour]; k < s->first_piece[colour + 1]; k++)
            relax_piece(r, s->piece[k], u, f, course);
    }
}

void relax_sweep(const Relaxer *r, double *u, const double *f, bool reversed) {
    run_sweep(r, u, f, reversed ? BACKWARD : FORWARD);
}

void relax_from_zero(const Relaxer *r, double *u, const double *f) {
    /* Weights of 0 meet these before they are set. */
    u[0] = 0;
    if (r->nodes.run && r->nodes.has_gaps)
        vector_zero(u, (size_t)r->nodes.rows);
    run_sweep(r, u, f, FROM_ZERO);
}

void residual_after_first_sweep(const Relaxer *r, double *out, const double *u) {
    const double unscale = -1 / r->a.scale, *extra = r->extra;
#pragma omp parallel for schedule(guided, 4) if (r->a.is_large)
    for (int block = 0; block < r->a.blocks; block++) {
        if (r->nodes.run) {
            residual_of_nodes(r, block, out, u, NULL);
            continue;
        }
        const SliceBlock b = r->a.block[block];
        for (const Slice *slice = b.slice; slice < b.slice + b.count; slice++) {
            const SliceValues sum = add_run(damping_term(extra, slice, u), &b, slice, LATER, u, 1);
            fetch_ahead(slice, 1);
            fetch_next_rows(u, slice, 1);
            fetch_next_rows(out, slice, 1);
            slice_scatter(out, slice->row, unscale * sum.low, unscale * sum.high);
        }
    }
}

void relaxer_residual(const Relaxer *r, double *out, const double *u, const double *f) {
    const double unscale = 1 / r->a.scale, *extra = r->extra;
#pragma omp parallel for schedule(guided, 4) if (r->a.is_large)
    for (int block = 0; block < r->a.blocks; block++) {
        if (r->nodes.run) {
            residual_of_nodes(r, block, out, u, f);
            continue;
        }
        const SliceBlock b = r->a.block[block];
        for (int k = 0; k < b.count; k++) {
            const Slice *slice = &b.slice[k];
            SliceValues sum = damping_term(extra, slice, u);
            for (int run = 0; run < RUNS; run++)
                sum = add_run(sum, &b, slice, run, u, 1);
            const SliceValues own = slice_gather(u, slice->row), load = slice_gather(f, slice->row),
                              inverse = values_of(b.diagonal[k]);
            fetch_next_rows(f, slice, 1);
            fetch_next_rows(out, slice, 1);
            slice_scatter(out, slice->row, load.low - unscale * (own.low / inverse.low + sum.low),
                          load.high - unscale * (own.high / inverse.high + sum.high));
        }
    }
}
