/* Small blocks of memory, cut from huge pages and used again. A page fault for every 4 kB would
 * cost more than the work on a small problem, or on the coarse levels of a large one. Not
 * thread-safe. */
#pragma once

#include <stddef.h>

enum { ALIGNMENT = 64, HUGE_PAGE = 2 << 20 };

/* Zeroed and aligned, for `bytes` up to HUGE_PAGE; NULL if there is no memory. */
void *pool_take(size_t bytes);
void pool_give_back(void *block, size_t bytes);

/* Zeroed huge pages; `bytes` must be a multiple of their size. munmap frees them. */
void *map_huge_pages(size_t bytes);
