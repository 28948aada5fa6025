/* The order of a Gauss-Seidel sweep that runs on threads and on vector lanes. The rows are cut into
 * pieces, and those that are not coupled get one colour and may run at once (Iwashita, Nakashima
 * and Takahashi, 2012). Within a piece the blocks follow each other, and the rows of each block are
 * coloured again. The order depends on the matrix alone, so the threads change no bit. */
#pragma once

#include "linalg/sliced.h"

enum { MOST_PIECES = 128 };

typedef struct {
    int blocks_in_piece, colours;
    int piece[MOST_PIECES];           /* in their order */
    int first_piece[MOST_PIECES + 1]; /* of each colour, in that list */
} Schedule;

/* Gives each row its turn, as sliced_create takes them. If the rows are taken in nodes of up to
 * `width` > 1, they keep their order within a piece, and a node goes with its first row. */
void plan_sweeps(const Csr *a, int width, Schedule *schedule, int *turn);
