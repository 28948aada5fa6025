#include "expr/vector_math.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

/* Its names follow the vector function ABI, as _ZGVdN4vv_pow does. */
VectorFunction *find_vector_function(const Function *function) {
    static void *library;
    static bool has_looked;
    if (!has_looked)
        library = dlopen("libmvec.so.1", RTLD_LAZY | RTLD_LOCAL);
    has_looked = true;
    char name[48];
    snprintf(name, sizeof name, "_ZGV%s%s_%s", kernels()->vector_abi,
             function->arguments == 2 ? "vv" : "v", function->name);
    void *address = library ? dlsym(library, name) : NULL;
    VectorFunction *found = NULL;
    memcpy(&found, &address, sizeof found);
    return found;
}
