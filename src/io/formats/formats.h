/* Reads and writes solutions, in the format that a file's extension names. */
#pragma once

#include "geometry/mesh/solid.h"
#include "io/formats/format.h"

/* ".dat .csv ..." */
const char *field_extensions(Scope *scope);
/* NULL after an error. Standard output takes the first. */
const FieldFormat *output_format(Scope *scope, const char *path);

/* PATH or PATH:FIELD. A field NAME_imag is the imaginary part of NAME. */
Nodal *load_field(Scope *scope, const char *path, const char *const *unknowns, int unknown_count);
/* May change the bytes. */
bool parse_field(Scope *scope, DataFile file, const FieldFormat *format, Nodal *nodal);

/* The format must have that writer. */
bool save_box(Scope *scope, const char *path, const FieldFormat *format, BoxOutput output);
bool save_cells(Scope *scope, const char *path, const FieldFormat *format,
                const MeshOutput *output);

/* gmsh.c: Gmsh's .msh files: versions 2.2 and 4.1, as text or binary. */
/* It may change the bytes. */
Mesh *parse_gmsh(Scope *scope, DataFile file);

/* abaqus.c: the nodes, elements, sets and surfaces of an .inp file. */
Mesh *parse_abaqus(Scope *scope, DataFile file);

/* imports.c: the meshes and the shapes of other programs. */

/* By its extension; any other is taken for Gmsh's. */
Mesh *load_mesh(Scope *scope, const char *path);
/* Gives a solid the content, the dimension and the bounds of a STEP, IGES or BREP file. */
bool read_cad(Scope *scope, const char *path, Solid *solid);

/* mesher.c: meshes a shape with the program Gmsh, in a temporary folder. */
Mesh *make_mesh(Scope *scope, const MeshOrder *order);

/* npy.c: NumPy's arrays. */
/* The header of a file of doubles, slowest axis first. Returns its length. */
enum { NPY_HEADER_ROOM = 192 };
size_t npy_header(char header[NPY_HEADER_ROOM], const int *shape, int rank, bool is_complex);
