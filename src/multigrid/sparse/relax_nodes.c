/* Gauss-Seidel on a matrix in blocks. The unknowns of a node are relaxed in turn. */
#include "multigrid/sparse/relax.h"

#define FOR_WIDTH static inline __attribute__((always_inline))

/* The couplings of a node to the others of some kinds, times u. */
FOR_WIDTH void couple(int width, const NodeRun *run, const NodeRow *node, const bool kinds[RUNS],
                      const double *u, ptrdiff_t way, double out[4]) {
    DoubleQuad sum[WIDEST_NODE] = {{0}};
    if (kinds[LATER])
        add_blocks(sum, width, run, node, LATER, u, way);
    if (kinds[EARLIER])
        add_blocks(sum, width, run, node, EARLIER, u, way);
    for (int c = 1; c < width; c++)
        sum[0] += sum[c];
    memcpy(out, sum, 4 * sizeof *out);
}

/* u_i = (f_i + extra_i u_i - the sum over j of a_ij u_j) / (a_ii + extra_i) */
FOR_WIDTH void relax_run(int width, const Relaxer *r, NodeRun run, double *u, const double *f,
                         SweepCourse course) {
    const ptrdiff_t way = course == BACKWARD ? -1 : 1;
    for (ptrdiff_t n = course == BACKWARD ? run.count - 1 : 0; n >= 0 && n < run.count; n += way) {
        const NodeRow *node = &run.node[n];
        const int first = node->first, size = node->size;
        const double *own = run.own + n * width * width;
        double others[4], value[WIDEST_NODE];
        couple(width, &run, node, (const bool[RUNS]){true, course != FROM_ZERO}, u, way, others);
        fetch_ahead(own, way);
        for (int k = 0; k < width; k++)
            value[k] = course != FROM_ZERO && k < size ? u[first + k] : 0;
#pragma GCC unroll 3
        for (int step = 0; step < width; step++) {
            const int k = course == BACKWARD ? width - 1 - step : step;
            if (k >= size)
                continue;
            double rest =
                r->a.scale * f[first + k] + (r->extra ? r->extra[first + k] * value[k] : 0);
            for (int l = 0; l < width; l++)
                rest -= l == k ? 0 : own[k * width + l] * value[l];
            u[first + k] = value[k] = (rest - others[k]) * own[k * width + k];
        }
    }
}

FOR_WIDTH void relax_by_course(int width, const Relaxer *r, int run, double *u, const double *f,
                               SweepCourse course) {
    if (course == FROM_ZERO)
        relax_run(width, r, r->nodes.run[run], u, f, FROM_ZERO);
    else if (course == FORWARD)
        relax_run(width, r, r->nodes.run[run], u, f, FORWARD);
    else
        relax_run(width, r, r->nodes.run[run], u, f, BACKWARD);
}

FOR_EACH_WIDTH void relax_nodes(const Relaxer *r, int run, double *u, const double *f,
                                SweepCourse course) {
    if (r->nodes.width == 2)
        relax_by_course(2, r, run, u, f, course);
    else
        relax_by_course(3, r, run, u, f, course);
}

/* After a first sweep, f cancels all but the couplings to later rows, and the extra. */
FOR_WIDTH void residual_of_run(int width, const Relaxer *r, NodeRun run, double *out,
                               const double *u, const double *f) {
    const double unscale = 1 / r->a.scale, *own = run.own;
    for (const NodeRow *node = run.node; node < run.node + run.count;
         node++, own += (ptrdiff_t)width * width) {
        const double *value = u + node->first;
        double sum[4];
        couple(width, &run, node, (const bool[RUNS]){f, true}, u, 1, sum);
        for (int k = 0, i = node->first; k < node->size; k++, i++) {
            for (int l = f ? 0 : k + 1; l < node->size; l++)
                sum[k] += l == k ? value[k] / own[k * width + k] : own[k * width + l] * value[l];
            out[i] = (f ? f[i] : 0) - unscale * (sum[k] - (r->extra ? r->extra[i] * value[k] : 0));
        }
    }
}

FOR_EACH_WIDTH void residual_of_nodes(const Relaxer *r, int run, double *out, const double *u,
                                      const double *f) {
    if (r->nodes.width == 2)
        residual_of_run(2, r, r->nodes.run[run], out, u, f);
    else
        residual_of_run(3, r, r->nodes.run[run], out, u, f);
}
