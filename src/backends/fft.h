/* The inverse of a constant-coefficient operator by fast transforms, through FFTW. */
#pragma once

#include "discrete/system.h"

/* Refuses an operator that sines and cosines do not diagonalise. */
bool fft_create(Scope *scope, const LinearSystem *system, LinearMap *inverse);
