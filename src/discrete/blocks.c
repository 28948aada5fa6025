#include "discrete/blocks.h"

#include "expr/interval.h"

/* A block is not halved along an axis that the expression does not depend on there. Where the
 * outline is rough, the whole formula takes over. */
static bool visit_block(const RoughSearch *s, Ranger *ranger, Box block) {
    Ranges box = s->whole;
    if (is_spent(s->ranger) || is_spent(ranger))
        return false;
    for (int a = 0; a < 3; a++)
        box.of[a] = (Interval){s->edge[a][block.low[a]], s->edge[a][block.high[a]]};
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
    if (length == 1 && ranger == s->ranger)
        return s->visit(s->context, &block, &box);
    if (length == 1)
        return (s->screen && !s->screen(s->context, &block, &box)) ||
               visit_block(s, s->ranger, block);
    Box first = block, second = block;
    first.high[longest] = second.low[longest] = block.low[longest] + length / 2;
    return visit_block(s, ranger, first) && visit_block(s, ranger, second);
}

bool visit_rough_cells(const RoughSearch *s) {
    return visit_block(s, s->outline ? s->outline : s->ranger,
                       (Box){.high = {s->count[0], s->count[1], s->count[2]}});
}

void outline_search(Scope *scope, Pool *pool, Expr e, RoughSearch *s) {
    double widest[3] = {0};
    Ranges box = s->whole;
    for (int a = 0; a < 3; a++) {
        box.of[a] = (Interval){s->edge[a][0], s->edge[a][s->count[a]]};
        for (int i = 0; i < s->count[a]; i++)
            widest[a] = fmax(widest[a], s->edge[a][i + 1] - s->edge[a][i]);
    }
    s->outline = outline_create(scope, pool, e, &box, widest, s->ranger);
}
