/* The hot loops, on plain arrays. loops.c is compiled once for each instruction set. The sets
 * differ in their rounding, as the wider ones fuse multiplication and addition. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { MAX_TERMS = 32 };

/* A sum of products, S[i] = sum over t of a[t][i] x[t][i]; c[t] stands for a[t][i] if constant.
 * A stencil, a grid transfer, a Galerkin product and a vector update all have this form. */
typedef struct {
    int count;
    bool constant;
    const double *x[MAX_TERMS], *a[MAX_TERMS];
    double c[MAX_TERMS];
    const double *odd[MAX_TERMS]; /* for a split x, which then holds only its even values */
} Terms;

/* out = base + factor S on the points from `begin` up to `end`; base may be NULL. This is one run
 * of a grid transfer. */
typedef struct {
    double *out;
    double *odd_out; /* if not NULL, it gets the odd values, and `out` the even ones */
    const double *base;
    double factor;
    bool is_split; /* the x of the terms are; they are read up to a vector beyond their ends */
    int begin, end;
    Terms terms;
} ScaledSum;

/* The same with weights in single precision, which halves their traffic. */
typedef struct {
    int count;
    const double *x[MAX_TERMS];
    const float *a[MAX_TERMS];
    ptrdiff_t next; /* to the weights of the row that comes next, which are fetched meanwhile */
} SingleTerms;

/* The points of a stencil with 5 or 7 of them. A grid is a stack of slabs: rows in 2D, and planes
 * in 3D, where south and north are the rows to each side in the same plane. */
enum {
    STAR_CENTRE,
    STAR_WEST,
    STAR_EAST,
    STAR_BEHIND,
    STAR_AHEAD,
    STAR_SOUTH,
    STAR_NORTH,
    STAR_POINTS
};
enum { MAX_STAR_STAGES = 12, MAX_PREFETCHES = 20 };

/* The weights of a symmetric star that is the same at many points. */
typedef struct {
    double inverse;                /* 1 / centre */
    double along, across, between; /* the couplings along x, between rows and between slabs */
    double centre;
} UniformStar;

/* Several red-black stages for such a stencil. Stage s relaxes the half row s slabs behind the
 * first. These half rows lie over one another, so each new value goes on to the next stage in a
 * register. They must be padded to whole vectors. */
typedef struct {
    double *u;
    const double *f;
    int stages;
    ptrdiff_t slab;               /* from one slab to the next */
    const double *ahead, *behind; /* u beyond the first stage's slab and beyond the last one's */
    ptrdiff_t west;               /* to the lower x neighbour; the higher one follows it */
    bool has_rows;                /* 3D: the slabs have rows, with neighbours at these offsets */
    ptrdiff_t south, north;
    const double *weights[MAX_STAR_STAGES + 1][STAR_POINTS];
    double omega[MAX_STAR_STAGES];
    /* For relax_star_pair: the work of a multigrid pass around the stages, which costs little while
     * its values are at hand. Each may be NULL. The weights of the sums are constant. */
    const ScaledSum *before; /* it adds to the half row `ahead`, or sets that */
    double *residual;        /* gets that of the half row `behind`, as if by one more stage */
    const ScaledSum *after;  /* it may read that residual up to one point further on */
    /* Half rows that will be needed soon, to be fetched meanwhile. */
    int prefetches, coarse_prefetches; /* the latter are half as long */
    const double *soon[MAX_PREFETCHES], *coarse_soon[4];
} StarStages;

/* Some of those stages, on some of their points: whole vectors, but for the end of the row. */
typedef struct {
    int first_stage, end_stage, begin, end;
    const UniformStar *uniform; /* if not NULL, it stands for the weights */
} StarPart;

/* Long rows are taken in bands along x, each over many slabs. Two bands share a seam, in which each
 * stage hands over from the first to the second one point further back. */
enum { SEAM = 32 };

/* The points of a band. It has a seam from `begin` on, unless that is 0. */
typedef struct {
    int begin;
    int end[2];    /* of the odd and of the even points */
    bool has_next; /* then the points up to the end are a seam */
    const UniformStar *uniform;
} StarBand;

/* Rows of a sparse matrix, times so many vectors whose entries are stored side by side. */
enum { SIDE_BY_SIDE = 16 };
typedef struct {
    const size_t *start;
    const int *column;
    const double *value;
    int count;
} SparseRows;

typedef enum {
    POINT_NONE,
    POINT_ADD,
    POINT_SUB,
    POINT_MUL,
    POINT_DIV,
    POINT_NEG,
    POINT_IF,
    POINT_LESS,
    POINT_LESS_EQUAL,
    POINT_EQUAL,
    POINT_AND,
    POINT_OR,
    POINT_ABS,
    POINT_SQRT,
    POINT_SIGN,
    POINT_MIN,
    POINT_MAX,
    POINT_EXP,
    POINT_FILL /* with the first value of a */
} Pointwise;

/* A function of one or two vectors, as wide as those of a set of kernels. */
typedef void VectorFunction(void);

/* Kernels on Terms read them from index `start` and their other arrays from 0.
 * An output may be one of the inputs, but must not overlap one at a shift. */
typedef struct {
    const char *name;
    const char *vector_abi; /* how the names of its vector functions begin */
    int block;              /* the points that relax_star takes at once */
    /* out = base + S, or S if base is NULL */
    void (*sum)(double *out, const double *base, const Terms *terms, size_t start, int n);
    void (*scaled_sum)(const ScaledSum *sum);
    /* out = f - S */
    void (*residual)(double *out, const double *f, const Terms *terms, size_t start, int n);
    /* out = f - S on whole vectors, so the arrays must be padded with zeros. The sums are doubles.
     */
    void (*single_residual)(double *out, const double *f, const SingleTerms *terms, int n);
    /* out = |f| + the sum of the magnitudes of the terms */
    void (*magnitude)(double *out, const double *f, const Terms *terms, size_t start, int n);
    /* u += omega (f - S) / a[0], where x[0] is u */
    void (*relax)(double *u, const double *f, const Terms *terms, size_t start, double omega,
                  int n);
    void (*relax_star)(const StarStages *job, const StarPart *part);
    /* In 2D: the same for two jobs with the same stages, with the work around them. The first is on
     * the odd points of its rows, and the second on the even ones, a slab further on. A seam gets
     * its `before` from the band that ends there, which has a residual on its first half. */
    void (*relax_star_pair)(const StarStages *odd, const StarStages *even, const StarBand *band);
    void (*multiply_many)(double *out, const SparseRows *rows, const double *x);
    /* out = op(a, b, c); an argument that op lacks may be any readable array but out */
    void (*pointwise)(Pointwise op, double *out, const double *a, const double *b, const double *c,
                      int n);
    /* out = f(a), or f(a, b) if b is not NULL */
    void (*call)(VectorFunction *f, double *out, const double *a, const double *b, int n);
    double (*dot)(const double *x, const double *y, int n);
    /* Widens [*low, *high] to hold all x. */
    void (*extremes)(const double *x, int n, double *low, double *high);
    /* Between the two precisions. */
    void (*narrow)(float *out, const double *x, int n);
    void (*widen)(double *out, const float *x, int n);
    /* Between n values in order and their even and odd ones. */
    void (*interleave)(double *line, const double *even, const double *odd, int n);
    void (*separate)(double *even, double *odd, const double *line, int n);
    /* x[i] -= a[i] x[i - 1] upwards, or x[i] -= a[i] x[i + 1] downwards, on n values that are
     * stored as their even ones and, `half` further, their odd ones. */
    void (*recur_up)(double *x, const double *a, ptrdiff_t half, int n);
    void (*recur_down)(double *x, const double *a, ptrdiff_t half, int n);
} Kernels;

/* The sets that this processor can run, from the baseline (0) up; NULL past the last. */
const Kernels *kernel_set(int index);
extern const Kernels *widest_kernel_set;

static inline const Kernels *kernels(void) {
    return widest_kernel_set;
}

static inline void terms_clear(Terms *terms, bool constant) {
    terms->count = 0;
    terms->constant = constant;
}

static inline void scaled_sum_clear(ScaledSum *sum, double *out, int begin, int end,
                                    bool constant) {
    sum->out = out;
    sum->odd_out = NULL;
    sum->base = NULL;
    sum->factor = 1;
    sum->is_split = false;
    sum->begin = begin;
    sum->end = end;
    terms_clear(&sum->terms, constant);
}

static inline void terms_add(Terms *terms, const double *a, const double *x) {
    terms->a[terms->count] = a;
    terms->x[terms->count++] = x;
}

static inline void terms_add_constant(Terms *terms, double c, const double *x) {
    terms->c[terms->count] = c;
    terms->x[terms->count++] = x;
}
