/* The fused passes against the same steps done plainly, one point at a time. */
#include "check.h"

#include "base/machine.h"
#include "linalg/vector.h"
#include "multigrid/grid/hierarchy.h"
#include "multigrid/grid/pass.h"

static const struct {
    const char *equation, *n, *boundary;
    bool is_linear; /* the interpolation, which then has constant weights */
    int coarsening;
} cases[] = {
    {"-u_xx = 1", "37", .boundary = "u = 0"},
    {"-laplace(u) = 1", "202x178", .boundary = "u = 0"},
    {"-div((1+x*y)*grad(u)) + u = 1", "283x131", .boundary = "u_n = 0"},
    {"-laplace(u) - u_xy + 9*y*u_x = 1", "171x190", .boundary = "u = 0"},
    {"-laplace(u) + (2+x)*u = 1", "150x240", .boundary = "periodic"},
    {"-laplace(u) + u_y + u = 1", "9x7", .boundary = "periodic"},
    {"-laplace(u) + u = 1", "2x3", .boundary = "periodic"},
    {"-u_xx - 2*u_yy - 3*u_zz = 1", "250x42x52", .boundary = "u = 0"},
    {"-div((1+z)*grad(u)) + u = 1", "11x14x150", .boundary = "u_n = 0"},
    {"-laplace(u) - u_yz + u = 1", "5x6x7", .boundary = "periodic"},
    {"-laplace(u) = 1", "72x60x40", "u = 0", .is_linear = true},
    /* These are cut into bands. */
    {"-laplace(u) = 1", "8002x90", "u = 0", .is_linear = true},
    {"-laplace(u) + u = 1", "7680x64", "u_n = 0", true, COARSEN_X},
    {"-div((1+x*y)*grad(u)) + u = 1", "3268x100", "u_n = 0", true, COARSEN_Y},
    {"-div((1+x*y)*grad(u)) + u = 1", "3200x86", "u_n = 0", .is_linear = true},
    {"-div((1+x*y)*grad(u)) = 1", "3333x77", .boundary = "u = 0"},
    /* These have rows in pieces. */
    {"-div(if((x-0.4)^2 + (y-0.5)^2 < 0.1, 30, 1)*grad(u)) = 1", "1301x70", .boundary = "u = 0"},
    {"-div(if(x + y + z < 1, 5, 1)*grad(u)) + u = 1", "800x14x15", .boundary = "u_n = 0"},
    {"-laplace(u) - u_xy + 3*(x > 0.5)*u_x = 1", "700x50", .boundary = "u = 0"},
};

static Multigrid *hierarchy(const Task *system, int smoother, int coarsening, bool is_linear) {
    const MultigridOptions options = {CYCLE_V,
                                      &smoothers[smoother],
                                      .omega = 1.1,
                                      .pre = 1,
                                      .post = 1,
                                      .coarsest_points = 1,
                                      .interpolation =
                                          is_linear ? INTERPOLATE_LINEAR : INTERPOLATE_OPERATOR,
                                      .coarse = COARSE_GALERKIN,
                                      .coarsening = coarsening,
                                      .mirrored = true};
    return grid_multigrid(scope, &system->linear, &options);
}

static double *random_vector(const Layout *layout, unsigned long seed) {
    double *v = NEW(scope, double, layout->size);
    layout_random(layout, NULL, v, seed);
    return v;
}

static double plain_residual(const Stencil *a, const double *u, const double *f, int i, int j,
                             int k) {
    double r = f[layout_at(&a->layout, i, j, k)];
    for (int p = 0; p < a->count; p++) {
        const ptrdiff_t at = layout_neighbour(&a->layout, a->code[p], i, j, k);
        r -= at < 0 ? 0 : stencil_at(a, a->code[p], i, j, k) * u[at];
    }
    return r;
}

/* colour < 0 takes all the points. */
static void plain_sweep(const Stencil *a, double *u, const double *f, int colour, double omega) {
    const int *first = a->layout.first;
    FOR_EACH_POINT (&a->layout, i, j, k)
        if (colour < 0 ||
            colour == (i + first[0]) % 2 + (j + first[1]) % 2 * 2 + (k + first[2]) % 2 * 4)
            u[layout_at(&a->layout, i, j, k)] +=
                omega * plain_residual(a, u, f, i, j, k) / stencil_at(a, CENTRE, i, j, k);
}

/* fine += W coarse, or coarse += W^T fine. */
static void plain_transfer(const Transfer *t, const Weights *w, double *fine, double *coarse,
                           bool up) {
    FOR_EACH_POINT (&t->coarse, i, j, k)
        for (int p = 0; p < t->count; p++) {
            const int code = t->code[p], x = transfer_fine_index(t, 0, i, code_offset(code, 0));
            const int y = transfer_fine_index(t, 1, j, code_offset(code, 1)),
                      z = transfer_fine_index(t, 2, k, code_offset(code, 2));
            if (x < 0 || y < 0 || z < 0)
                continue;
            double *below = &coarse[layout_at(&t->coarse, (i + t->rotated[0]) % t->coarse.n[0],
                                              j + t->rotated[1], k + t->rotated[2])];
            double *above = &fine[layout_at(&t->fine, x, y, z)];
            *(up ? above : below) +=
                *transfer_weights(t, w, code, 0, i, j, k) * *(up ? below : above);
        }
}

static void plain_sweeps(const Relaxation *r, double *u, const double *f, int sweeps) {
    const int dim = r->a->layout.dim, colours = 1 << dim, steps = sweeps * colours;
    for (int step = 0; step < steps; step++) {
        const bool is_end =
            step < r->stage[0].count || step >= steps - r->stage[r->stages - 1].count;
        plain_sweep(r->a, u, f, colour_in_order(ORDER_RED_BLACK, dim, step % colours),
                    is_end && r->has_plain_ends ? 1 : r->omega);
    }
}

/* With plain ends, the pass leaves out one colour of each transfer. */
static void check_pass(int c, int sweeps, bool plain_ends) {
    Level *level = hierarchy(make_system(cases[c].equation, cases[c].n, cases[c].boundary),
                             SMOOTH_RBGS, cases[c].coarsening, cases[c].is_linear)
                       ->finest;
    GridLevel *state = level->state;
    const Transfer *t = &state->transfer;
    const size_t size = t->fine.size;
    double *u = random_vector(&t->fine, 1), *plain = random_vector(&t->fine, 1),
           *f = random_vector(&t->fine, 2);
    double *r = NEW(scope, double, size), *restricted = NEW(scope, double, t->coarse.size);
    CU_ASSERT(c + 3 < COUNT_OF(cases) || state->a->pieces);
    state->relaxation.has_plain_ends = plain_ends;
    state->correction_factor = plain_ends ? 1.25 : 1;
    layout_random(&t->coarse, NULL, level->coarser->u, 3);
    const double norm = level->pass(
        level, u, f,
        (Pass){
            .interpolate = ADD_CORRECTION, .sweeps = sweeps, .restricts = true, .measures = true});
    vector_scale(level->coarser->u, state->correction_factor, level->coarser->u, t->coarse.size);
    plain_transfer(t, &t->p, plain, level->coarser->u, true);
    plain_sweeps(&state->relaxation, plain, f, sweeps);
    FOR_EACH_POINT (&t->fine, i, j, k)
        r[layout_at(&t->fine, i, j, k)] = plain_residual(state->a, u, f, i, j, k);
    plain_transfer(t, &t->r, r, restricted, false);
    /* Round an odd periodic axis, two neighbours have one colour, and their order is free. */
    if (!t->rotated[0] && !t->rotated[1] && !t->rotated[2])
        CU_ASSERT(largest_difference(u, plain, size) < 1e-13);
    CU_ASSERT(largest_difference(level->coarser->f, restricted, t->coarse.size) <
              1e-12 * vector_max(r, size));
    ASSERT_NEAR(norm, vector_dot(r, r, size), 1e-12);
}

static void a_fused_pass_does_the_plain_steps_on_any_number_of_threads(void) {
    static const int threads[] = {1, 2, 3, 7};
    const int usual = thread_count();
    for (int c = 0; c < COUNT_OF(cases); c++)
        for (int t = 0; t < COUNT_OF(threads); t++) {
            set_thread_count(threads[t]);
            check_pass(c, 2, false);
            scope_free(scope);
            if (t < 3)
                check_pass(c, 7 - 2 * t, true);
            scope_free(scope);
        }
    set_thread_count(usual);
}

static void so_it_does_with_the_narrower_instruction_sets(void) {
    const Kernels *widest = kernels();
    for (int set = 0; kernel_set(set) != widest; set++)
        for (int c = 0; c < COUNT_OF(cases); c++) {
            widest_kernel_set = kernel_set(set);
            if (cases[c].is_linear)
                check_pass(c, 4, true);
            scope_free(scope);
        }
    widest_kernel_set = widest;
}

static void the_galerkin_operator_is_the_product_on_every_level(void) {
    for (int c = 0; c < 2 * COUNT_OF(cases); c++) {
        const Task *system =
            make_system(cases[c / 2].equation, cases[c / 2].n, cases[c / 2].boundary);
        for (const Level *level = hierarchy(system, SMOOTH_RBGS, c % 2, false)->finest;
             level->coarser; level = level->coarser) {
            const Transfer *t = &((const GridLevel *)level->state)->transfer;
            double *x = random_vector(&t->coarse, 1),
                   **fine = vectors_create(scope, 2, t->fine.size),
                   **coarse = vectors_create(scope, 2, t->coarse.size);
            plain_transfer(t, &t->p, fine[0], x, true);
            operator_apply(&level->a, fine[1], fine[0]);
            plain_transfer(t, &t->r, fine[1], coarse[0], false);
            operator_apply(&level->coarser->a, coarse[1], x);
            CU_ASSERT(largest_difference(coarse[0], coarse[1], t->coarse.size) <
                      1e-11 * vector_max(coarse[0], t->coarse.size));
        }
        scope_free(scope);
    }
}

static void a_lexicographic_sweep_is_the_plain_one(void) {
    for (int c = 0; c < COUNT_OF(cases); c++) {
        const Stencil *a = operator_stencil(
            &make_system(cases[c].equation, cases[c].n, cases[c].boundary)->linear.a);
        double *u = random_vector(&a->layout, 1), *plain = random_vector(&a->layout, 1),
               *f = random_vector(&a->layout, 2);
        Relaxation r;
        const Operator op = stencil_operator(a, false);
        CU_ASSERT_FATAL(relaxation_create(scope, &smoothers[SMOOTH_GS], &op, NULL,
                                          (SweepSettings){1.1, .ordering = UNNAMED}, &r));
        r.sweep(&r, u, f, false);
        plain_sweep(a, plain, f, -1, 1.1);
        CU_ASSERT(largest_difference(u, plain, a->layout.size) < 1e-13);
    }
}

/* Lines are exact in 1D. ILU is exact for a pure wind, if it sweeps along the wind or against it.
 */
static void lines_and_ilu_are_exact_where_they_should_be(void) {
    const Task *systems[] = {
        make_system("-u_xx + u_x + u = 1", "23", "periodic"),
        make_system("-1e-20*laplace(u) + u_x + 2*u_y = 1", "200x201", "u = 0")};
    for (int s = 0; s < 2; s++) {
        const Stencil *a = operator_stencil(&systems[s]->linear.a);
        double *u = NEW(scope, double, a->layout.size), *f = random_vector(&a->layout, 2);
        Relaxation r;
        CU_ASSERT_FATAL(relaxation_create(scope, &smoothers[s ? SMOOTH_ILU : SMOOTH_XLINE],
                                          &systems[s]->linear.a, NULL,
                                          (SweepSettings){1, .ordering = UNNAMED}, &r));
        r.sweep(&r, u, f, false);
        CU_ASSERT(stencil_residual(a, NULL, u, f) < 1e-20);
    }
}

static void a_mirrored_cycle_is_symmetric_with_every_smoother(void) {
    const Task *systems[] = {make_system("-div((1+x*y)*grad(u)) + u = 1", "13x9x7", "periodic"),
                             make_system("-div((1+x*y)*grad(u)) = 1", "190x171", "u = 0")};
    for (int s = 0; s < 2; s++)
        for (int smoother = 0; smoother < smoother_family.count; smoother++) {
            if (s && (smoother == SMOOTH_ZLINE || smoother == SMOOTH_PLANE))
                continue;
            Multigrid *mg = hierarchy(systems[s], smoother, COARSEN_FULL, false);
            const Layout *layout = &operator_stencil(&mg->finest->a)->layout;
            double *x = random_vector(layout, 1), *y = random_vector(layout, 2),
                   **z = vectors_create(scope, 2, layout->size);
            multigrid_apply(mg, z[0], x);
            multigrid_apply(mg, z[1], y);
            ASSERT_NEAR(vector_dot(z[0], y, layout->size) / vector_dot(z[1], x, layout->size), 1.0,
                        1e-9);
        }
}

const Test multigrid_tests[] = {TEST(a_fused_pass_does_the_plain_steps_on_any_number_of_threads),
                                TEST(so_it_does_with_the_narrower_instruction_sets),
                                TEST(the_galerkin_operator_is_the_product_on_every_level),
                                TEST(a_lexicographic_sweep_is_the_plain_one),
                                TEST(lines_and_ilu_are_exact_where_they_should_be),
                                TEST(a_mirrored_cycle_is_symmetric_with_every_smoother),
                                {0}};
