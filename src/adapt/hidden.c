#include "adapt/hidden.h"

#include "expr/interval.h"
#include "problem/inspect/features.h"

static Ranges at_node(const MeshFields *f, Ranges box, int node) {
    for (int a = 0; a < f->nodes.dim; a++)
        box.of[a] = just(f->nodes.point[node][a]);
    box.of[SLOT_U] = just(f->values[node]);
    return box;
}

static Ranges around_nodes(const MeshFields *f, Ranges whole, const int *node, int count) {
    Ranges box = at_node(f, whole, node ? node[0] : 0);
    for (int i = 1; i < count; i++) {
        const Ranges own = at_node(f, whole, node ? node[i] : i);
        for (int slot = 0; slot <= SLOT_U; slot++)
            box.of[slot] = hull(box.of[slot], own.of[slot]);
    }
    return box;
}

static bool varies_fast_with_u(Enclosure e) {
    return (e.jumps | e.sharp) >> SLOT_U & 1;
}

static void search_cells(Ranger *ranger, const MeshFields *f, Ranges whole,
                         double longest_with_jump, const char *what, ThinFeature *thin) {
    for (int c = 0; c < f->nodes.cell_count && !is_spent(ranger); c++) {
        const int *node = nodes_of_cell(&f->nodes, c);
        Ranges box = around_nodes(f, whole, node, f->nodes.per_cell);
        const Enclosure within = enclose(ranger, &box);
        Interval seen = {HUGE_VAL, -HUGE_VAL};
        if (!varies_fast_with_u(within))
            continue;
        for (int i = 0; i < f->nodes.per_cell; i++) {
            const Ranges own = at_node(f, whole, node[i]);
            seen = hull(seen, enclose(ranger, &own).values);
        }
        const bool is_too_long =
            within.jumps >> SLOT_U & 1 && interval_width(box.of[0]) > longest_with_jump;
        if (!is_too_long &&
            !(isfinite(interval_size(within.values)) && find_unseen(ranger, &box, seen)))
            continue;
        thin->what = what;
        for (int a = 0; a < f->nodes.dim; a++)
            thin->point[a] = f->nodes.point[node[0]][a];
        if (!thin->marks[0])
            return;
        thin->marks[0][c] = true;
    }
}

bool find_thin_in_u(Scope *scope, const Solution *s, double longest_with_jump, ThinFeature *thin) {
    const Problem *problem = s->task->problem;
    const Discrete *d = s->task->discrete;
    Feature features[MAX_FEATURES];
    const int count = s->result && !problem_is_system(problem) && problem->region == NO_EXPR
                          ? list_features_of_u(problem, features)
                          : 0;
    WORK_SCOPE(work, scope);
    MeshFields f;
    if (!count || !d->functions->on_cells(&work, d, s->result->answer->u, &f))
        return !failed(scope);
    const Ranges whole = around_nodes(&f, whole_extent(problem->pool), NULL, f.nodes.count);
    for (int k = 0; k < count; k++) {
        Ranger *ranger = ranger_create(&work, problem->pool, features[k].e);
        if (!ranger || !varies_fast_with_u(enclose(ranger, &whole)))
            continue;
        ignore_tails(ranger, &whole);
        if (!thin->marks[0] && !thin->is_thorough)
            limit_work(ranger, f.nodes.count);
        search_cells(ranger, &f, whole, longest_with_jump, features[k].what, thin);
        thin->is_cut_short |= is_spent(ranger);
    }
    return !failed(scope);
}
