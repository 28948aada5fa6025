#include "base/pool.h"

#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

/* The sizes of blocks go 4, 5, 6, 7, 8, 10, 12, ... times ALIGNMENT. */
enum { CLASSES = 4 * 14, CHUNK = 8 * HUGE_PAGE };

typedef struct Spare Spare;
struct Spare {
    Spare *next;
};

static Spare *spare[CLASSES];
static char *fresh;
static size_t fresh_bytes;

static size_t class_bytes(int size_class) {
    return (size_t)(4 + size_class % 4) * ALIGNMENT << size_class / 4;
}

static int class_of(size_t bytes) {
    int size_class = 0;
    while (class_bytes(size_class) < bytes)
        size_class++;
    return size_class;
}

void *map_huge_pages(size_t bytes) {
    char *start =
        mmap(NULL, bytes + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    const size_t before = (HUGE_PAGE - (uintptr_t)start % HUGE_PAGE) % HUGE_PAGE;
    if (before)
        munmap(start, before);
    munmap(start + before + bytes, HUGE_PAGE - before);
#ifdef MADV_HUGEPAGE
    madvise(start + before, bytes, MADV_HUGEPAGE);
#endif
    return start + before;
}

void *pool_take(size_t bytes) {
    const int size_class = class_of(bytes);
    const size_t size = class_bytes(size_class);
    Spare *used = spare[size_class];
    if (used) {
        spare[size_class] = used->next;
        return memset(used, 0, bytes);
    }
    if (fresh_bytes < size) {
        fresh = map_huge_pages(CHUNK);
        fresh_bytes = fresh ? CHUNK : 0;
    }
    if (!fresh)
        return NULL;
    fresh += size;
    fresh_bytes -= size;
    return fresh - size;
}

void pool_give_back(void *block, size_t bytes) {
    Spare *own = block;
    const int size_class = class_of(bytes);
    own->next = spare[size_class];
    spare[size_class] = own;
}
