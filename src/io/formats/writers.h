/* The writers of the formats that share their helpers. */
#pragma once

#include "io/formats/format.h"

void write_box_columns(FILE *out, const BoxOutput *o, char separator);
void write_box_vtk(FILE *out, const BoxOutput *o);

void write_cells_columns(FILE *out, const MeshOutput *o, char separator);
void write_cells_vtk(FILE *out, const MeshOutput *o);
void write_cells_vtu(FILE *out, const MeshOutput *o);
void write_cells_msh(FILE *out, const MeshOutput *o);

/* The .pvtu file of STEM_0.vtu, STEM_1.vtu and so on, which have the arrays of this one. */
void write_list_of_pieces(FILE *out, const MeshOutput *o, const char *stem, int count);
/* The .pvd file of the frames STEM-0000, STEM-0001 and so on. */
void write_collection(FILE *out, const char *stem, const char *ending, const double *times,
                      size_t count);
