#include "discrete/blocks.h"

#include "expr/interval.h"

typedef struct {
    Scope *scope;
    const RoughSearch *search;
    const double *widest; /* of the cells along each axis; NULL if no outline is to be made */
    Shortening *formula;  /* around the block that holds this one */
} Walk;

static Ranges bounds_of(const RoughSearch *s, Box block, int margin) {
    Ranges box = s->whole;
    for (int a = 0; a < 3; a++)
        box.of[a] = (Interval){s->edge[a][max_int(block.low[a] - margin, 0)],
                               s->edge[a][min_int(block.high[a] + margin, s->count[a])]};
    return box;
}

/* A block is not halved along an axis that the expression does not depend on there. Where an
 * outline is rough to the end, the formula itself takes over. */
static bool visit_block(Walk walk, Ranger *ranger, Box block) {
    const RoughSearch *s = walk.search;
    if (is_spent(s->ranger))
        return false;
    WORK_SCOPE(work, walk.scope);
    Ranges box = bounds_of(s, block, 0);
    Shortening formula = {walk.formula, &work, bounds_of(s, block, s->margin), NULL};
    if (walk.widest) {
        ranger = outline_within(&work, ranger, &box, walk.widest);
        walk.formula = &formula;
    }
    const Enclosure e = enclose(ranger, &box);
    if (is_settled(e) || interval_width(e.values) <= s->floor)
        return true;
    int longest = 0, length = 1;
    for (int a = 0; a < 3; a++) {
        box.of[a].high = s->edge[a][block.low[a] + 1];
        if (e.varies >> a & 1 && block.high[a] - block.low[a] > length) {
            longest = a;
            length = block.high[a] - block.low[a];
        }
    }
    if (length == 1 && (!walk.widest || ranger == s->ranger))
        return s->visit(s->context, shortened(walk.formula), &block, &box);
    if (length == 1)
        return (s->screen && !s->screen(s->context, ranger, &block, &box)) ||
               visit_block((Walk){walk.scope, s, NULL, &formula}, shortened(&formula), block);
    Box first = block, second = block;
    first.high[longest] = second.low[longest] = block.low[longest] + length / 2;
    return visit_block(walk, ranger, first) && visit_block(walk, ranger, second);
}

bool visit_rough_cells(Scope *scope, const RoughSearch *s) {
    double widest[3] = {0};
    for (int a = 0; a < 3; a++)
        for (int i = 0; i < s->count[a]; i++)
            widest[a] = fmax(widest[a], s->edge[a][i + 1] - s->edge[a][i]);
    return visit_block((Walk){scope, s, widest, &(Shortening){.ranger = s->ranger}}, s->ranger,
                       (Box){.high = {s->count[0], s->count[1], s->count[2]}});
}
