/* Optional libraries are loaded when first needed. So the plain solve starts at once. */
#pragma once

#include "base/scope.h"

typedef struct {
    const char *file;    /* its soname, which the build found; "" if it found none */
    const char *package; /* Debian's name for it */
    bool uses_blas;
} Library;

/* Can it be loaded? */
bool library_present(Library library);

typedef void AnyFunction(void);
/* NULL, with an error that names the package, if the library is missing. */
AnyFunction *library_function(Scope *scope, Library library, const char *name, const char *feature);
/* NULL, with no error, for a function that only some versions have. */
AnyFunction *library_optional(Library library, const char *name);
#define FUNCTION_OF(scope, library, name, feature)                                                 \
    ((__typeof__(name) *)library_function(scope, library, #name, feature))

/* The error for a feature that this build lacks. */
bool library_missing(Scope *scope, Library library, const char *feature);
