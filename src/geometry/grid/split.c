#include "geometry/grid/grid.h"

#include <string.h>

/* Among equals it cuts the slowest axis, which keeps rows long. */
bool choose_splits(const int count[3], const bool may_cut[3], int blocks, int splits[3]) {
    double least = HUGE_VAL;
    for (int x = 1; x <= blocks; x++)
        for (int y = 1; blocks % x == 0 && y <= blocks / x; y++) {
            const int tried[] = {x, y, blocks / x / y};
            double surface = x * y * tried[2] == blocks ? 0 : HUGE_VAL;
            for (int a = 0; a < 3; a++)
                surface +=
                    tried[a] > (may_cut[a] ? count[a] : 1) ? HUGE_VAL : (tried[a] - 1.0) / count[a];
            if (surface < least * (1 - HAIR)) {
                least = surface;
                memcpy(splits, tried, sizeof tried);
            }
        }
    return isfinite(least);
}

bool share_of_box(const int count[3], const bool may_cut[3], int blocks, int block, Box *share) {
    int splits[3] = {1, 1, 1};
    if (!choose_splits(count, may_cut, blocks, splits))
        return false;
    for (int a = 0; a < 3; block /= splits[a++]) {
        share->low[a] = piece_begin(count[a], splits[a], block % splits[a]);
        share->high[a] = piece_begin(count[a], splits[a], block % splits[a] + 1);
    }
    return true;
}
