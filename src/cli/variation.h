/* The combinations that a study runs. One key, n, size or refine if it is varied and else the
 * first, changes fastest; each combination of the others is a curve. */
#pragma once

#include "cli/settings.h"
#include "io/report/record.h"

enum { MAX_VARIED = 8, MAX_RUNS = 100000 };

typedef struct {
    Source name;
    int option; /* -1 for a definition */
    const Source *values;
    int count, stride;
} Varied;

typedef struct {
    const Settings *typed;
    Varied keys[MAX_VARIED];
    int key_count, runs;
    const Varied *abscissa;
} Variations;

bool variations_read(Scope *scope, const Settings *settings, const Settings *typed,
                     Variations *variations);
static inline bool variations_refine_time(const Variations *variations) {
    return variations->abscissa->option == OPT_STEPS || variations->abscissa->option == OPT_DT;
}
/* Is each curve a refinement of the grid, or of the steps? */
static inline bool variations_refine(const Variations *variations) {
    return (variations->abscissa->option >= OPT_N && variations->abscissa->option <= OPT_REFINE) ||
           variations_refine_time(variations);
}
/* The settings of one run. */
bool variation_settings(Scope *scope, const Variations *variations, int run, Settings *settings);
/* A path with the run's value of each key in place of {KEY}. NULL after an error. */
const char *variation_path(Scope *scope, const Variations *variations, int run, Source pattern);
/* Adds the varied values of a run, as numbers where they are such. */
void variation_record(const Variations *variations, int run, Record *record);
/* In a record that begins with those, makes text of all values of a key that has some text. */
void variation_unify(const Variations *variations, int run, Record *record);
/* Is an option in this range varied? */
bool variations_include(const Variations *variations, OptionId first, OptionId last);
/* "solver = cg, n = 16"; without the abscissa unless `whole`. */
const char *variation_label(Scope *scope, const Variations *variations, int run, bool whole);
