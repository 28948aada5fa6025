/* NumPy's arrays. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The header of a file of doubles, slowest axis first. Returns its length. */
enum { NPY_HEADER_ROOM = 192 };
size_t npy_header(char header[NPY_HEADER_ROOM], const int *shape, int rank, bool is_complex);
