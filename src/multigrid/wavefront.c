/* Each thread takes a strip of slabs. Near a border with another strip, each stage stops one slab
 * short of the one before. The wedges that this leaves are filled in afterwards. */
#include "multigrid/wavefront.h"

#include "base/machine.h"
#include "base/numeric.h"

typedef struct {
    const Wavefront *w;
    int slabs, strips;
    bool periodic;
} Plan;

static int lag(const Plan *plan, int stage) {
    return stage + plan->periodic + (plan->w->last_reads_further && stage == plan->w->stages - 1);
}

static int border(const Plan *plan, int strip) {
    return (int)((long long)plan->slabs * strip / plan->strips);
}

static void run_strip(const Plan *plan, int strip) {
    const Wavefront *w = plan->w;
    const int low = border(plan, strip), high = border(plan, strip + 1);
    const bool shared_low = strip > 0 || plan->periodic,
               shared_high = strip < plan->strips - 1 || plan->periodic;
    for (int front = low; front < high + lag(plan, w->stages - 1); front++)
        for (int stage = 0; stage < w->stages; stage++) {
            const int behind = lag(plan, stage), slab = front - behind;
            if (slab >= low + shared_low * behind && slab < high - shared_high * behind)
                w->run(w->context, stage, slab);
        }
}

static void run_wedge(const Plan *plan, int strip) {
    const Wavefront *w = plan->w;
    for (int stage = 0; stage < w->stages; stage++)
        for (int d = -lag(plan, stage); d < lag(plan, stage); d++)
            w->run(w->context, stage,
                   (border(plan, strip) + (w->reversed ? -1 - d : d) + plan->slabs) % plan->slabs);
}

/* For a grid too short for wedges. Slab 0 may have the colour of the last one, so it goes alone. */
static void run_in_turn(const Plan *plan, bool parallel) {
    const Wavefront *w = plan->w;
    for (int stage = 0; stage < w->stages; stage++) {
        if (w->reversed)
            w->run(w->context, stage, 0);
#pragma omp parallel for schedule(static) if (parallel)
        for (int slab = 1; slab < plan->slabs; slab++)
            w->run(w->context, stage, slab);
        if (!w->reversed)
            w->run(w->context, stage, 0);
    }
}

void wavefront_run(const Layout *layout, const Wavefront *w) {
    const int axis = slab_axis(layout);
    const Plan plan = {w, layout->n[axis],
                       layout->dim > 1 && layout->size > PARALLEL_MINIMUM ? thread_count() : 1,
                       layout->periodic[axis]};
    if (plan.strips == 1 && !plan.periodic) {
        run_strip(&plan, 0);
    } else if (plan.slabs / plan.strips < 2 * lag(&plan, w->stages - 1) + 2) {
        run_in_turn(&plan, plan.strips > 1);
    } else {
#pragma omp parallel if (plan.strips > 1)
        {
#pragma omp for schedule(static)
            for (int strip = 0; strip < plan.strips; strip++)
                run_strip(&plan, strip);
#pragma omp for schedule(static) nowait
            for (int strip = !plan.periodic; strip < plan.strips; strip++)
                run_wedge(&plan, strip);
        }
    }
}
