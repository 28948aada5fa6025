#include "backends/library.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { BLAS_BUFFER_MB = 129 }; /* OpenBLAS's work space on x86-64, with its guard pages */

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

/* OpenBLAS asks for its work space at the first call that needs it, and asks for ever if there is
 * no room. So it is made to take it now, when the room has just been seen: the factorization of a
 * 1 x 1 matrix does that. It keeps the space for later calls. */
static bool reserve_blas_buffer(Scope *scope, Library library, const char *feature) {
    typedef void Cholesky(const char *, const int *, double *, const int *, int *, size_t);
    static bool is_reserved;
    if (is_reserved || !library_optional(library, "openblas_get_config"))
        return true;
    const size_t bytes = (size_t)BLAS_BUFFER_MB << 20;
    void *room = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED)
        return lack(scope, "out of memory: %s needs %d MB for OpenBLAS", feature, BLAS_BUFFER_MB);
    munmap(room, bytes);
    Cholesky *factor = (Cholesky *)library_optional(library, "dpotrf_");
    if (factor)
        factor("L", &(int){1}, &(double){1}, &(int){1}, &(int){0}, 1);
    return (is_reserved = true);
}

AnyFunction *library_function(Scope *scope, Library library, const char *name,
                              const char *feature) {
    AnyFunction *function = library_optional(library, name);
    if (!function)
        lack(scope, "%s needs %s, from the package %s: %s", feature, library.file, library.package,
             dlerror());
    return function && (!library.uses_blas || reserve_blas_buffer(scope, library, feature))
               ? function
               : NULL;
}
