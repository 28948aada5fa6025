/* Reads the settings, once, into a typed request. */
#pragma once

#include "cli/settings.h"
#include "run/request.h"

bool read_request(Scope *scope, const Settings *settings, Request *request);
/* Turns it into one for eigenvalues. */
void ask_for_modes(Request *request);
