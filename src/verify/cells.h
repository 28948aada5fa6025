/* Warnings that the cells are too large for a wind or a wave. */
#pragma once

#include "discrete/model.h"

/* If central differences or plain elements may oscillate. */
void warn_of_wiggles(Scope *scope, const Model *model, double peclet);
void warn_of_short_waves(Scope *scope, const Model *model, double spacing);
