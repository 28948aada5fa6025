#include "backends/library.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

/* OpenBLAS's threads spin beside ours, and make the last digits depend on their number. So it gets
 * one, unless the user has said otherwise. */
static void *load(Library library) {
    setenv("OPENBLAS_NUM_THREADS", "1", 0);
    return library.file[0] ? dlopen(library.file, RTLD_LAZY | RTLD_LOCAL) : NULL;
}

bool library_present(Library library) {
    return load(library);
}

bool library_missing(Scope *scope, Library library, const char *feature) {
    return lack(scope, "%s needs a library that this build lacks: install %s and run make again",
                feature, library.package);
}

AnyFunction *library_optional(Library library, const char *name) {
    void *handle = load(library), *address = handle ? dlsym(handle, name) : NULL;
    AnyFunction *function = NULL;
    memcpy(&function, &address, sizeof function);
    return function;
}

AnyFunction *library_function(Scope *scope, Library library, const char *name,
                              const char *feature) {
    AnyFunction *function = library_optional(library, name);
    if (!function)
        lack(scope, "%s needs %s, from the package %s: %s", feature, library.file, library.package,
             dlerror());
    return function;
}
