/* Writes nodal values in the format that the file's extension names. */
#pragma once

#include "base/nodal.h"
#include "base/scope.h"

#include <stdio.h>

#define FIELD_EXTENSIONS ".dat .csv .npy .vtk .mtx .vtu .msh"
typedef enum { FILE_DAT, FILE_CSV, FILE_NPY, FILE_VTK, FILE_MTX, FILE_VTU, FILE_MSH } FieldFormat;

/* Several fields, such as modes, follow one another in nodal->values. A vector of a bare matrix
 * is a 1D field with no coordinates. Complex ones are pairs, which .npy and .mtx join. */
bool save_fields(Scope *scope, const char *path, const Nodal *nodal, int fields,
                 const char *const *names, const char *title, bool is_complex);

/* The header of an .npy file of doubles, slowest axis first. Returns its length. */
enum { NPY_HEADER_ROOM = 192 };
size_t npy_header(char header[NPY_HEADER_ROOM], const int *shape, int rank, bool is_complex);

size_t nodal_size(const Nodal *nodal);
