#include "discretize/grid/blocks.h"

#include "grid/grid.h"

static bool visit_block(const RoughSearch *s, Box block) {
    Ranges box = s->whole;
    int longest = 0;
    for (int a = 0; a < 3; a++) {
        box.of[a] = (Interval){s->edge[a][block.low[a]], s->edge[a][block.high[a]]};
        longest =
            block.high[a] - block.low[a] > block.high[longest] - block.low[longest] ? a : longest;
    }
    const Enclosure e = enclose(s->ranger, &box);
    if (is_settled(e) || interval_width(e.values) <= s->floor)
        return true;
    if (block.high[longest] - block.low[longest] == 1)
        return s->visit(s->context, block.low, &box);
    Box first = block, second = block;
    first.high[longest] = second.low[longest] = (block.low[longest] + block.high[longest]) / 2;
    return visit_block(s, first) && visit_block(s, second);
}

bool visit_rough_cells(const RoughSearch *s) {
    return visit_block(s, (Box){.high = {s->count[0], s->count[1], s->count[2]}});
}
