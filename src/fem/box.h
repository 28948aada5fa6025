/* Elements on a grid. */
#pragma once

#include "fd/site.h"

/* For the box element of the site's discretization. */
Expr element_equation(const Site *site);
