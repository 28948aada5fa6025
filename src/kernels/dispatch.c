#include "kernels/kernels.h"

extern const Kernels kernels_baseline;

#ifdef __x86_64__
extern const Kernels kernels_avx2, kernels_avx512;
static const Kernels *const sets[] = {&kernels_baseline, &kernels_avx2, &kernels_avx512};

static int widest(void) {
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return 0;
    return __builtin_cpu_supports("avx512f") ? 2 : 1;
}
#else
static const Kernels *const sets[] = {&kernels_baseline};

static int widest(void) {
    return 0;
}
#endif

const Kernels *kernel_set(int index) {
    return index <= widest() ? sets[index] : NULL;
}

const Kernels *widest_kernel_set;

__attribute__((constructor)) static void choose_kernels(void) {
    widest_kernel_set = sets[widest()];
}
