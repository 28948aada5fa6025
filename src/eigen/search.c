#include "eigen/search.h"

bool search_continues(Search *s, double eigenvalue, double residual) {
    if (s->request->progress)
        s->request->progress(s->request->context,
                             (EigenProgress){s->iterations,
                                             min_int(s->basis.count, s->request->count), eigenvalue,
                                             residual});
    if (s->iterations >= s->cap || interrupted(s->scope) || failed(s->scope) || isnan(residual))
        return false;
    s->iterations++;
    return true;
}

double search_target(const Search *s, double eigenvalue, double noise) {
    enum { NOISE_MARGIN = 20 };
    return fmax(wanted_residual(s->request, fabs(eigenvalue), s->scale), NOISE_MARGIN * noise);
}

double search_rank(const Search *s, double re, double im) {
    return isnan(s->request->shift) ? s->sign * re : hypot(re - s->request->shift, im);
}
