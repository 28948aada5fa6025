#include "discrete/blocks.h"

#include "expr/interval.h"

/* A block is not halved along an axis that the expression does not depend on there. */
static bool visit_block(const RoughSearch *s, Box block) {
    Ranges box = s->whole;
    if (is_spent(s->ranger))
        return false;
    for (int a = 0; a < 3; a++)
        box.of[a] = (Interval){s->edge[a][block.low[a]], s->edge[a][block.high[a]]};
    const Enclosure e = enclose(s->ranger, &box);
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
    if (length == 1)
        return s->visit(s->context, &block, &box);
    Box first = block, second = block;
    first.high[longest] = second.low[longest] = block.low[longest] + length / 2;
    return visit_block(s, first) && visit_block(s, second);
}

bool visit_rough_cells(const RoughSearch *s) {
    return visit_block(s, (Box){.high = {s->count[0], s->count[1], s->count[2]}});
}
