/* How the members of a team share a vector. Each works on a *piece*, which overlaps those of its
 * neighbours, but *owns* only some of its entries. The solvers see the owned ones alone. */
#pragma once

#include "base/labels.h"
#include "base/team.h"

/* What a member does with an entry of its piece. The first that adds to an entry owns it. */
typedef enum { ENTRY_UNUSED, ENTRY_READ, ENTRY_ADDED_TO } EntryUse;

/* Places in a piece, member by member, with room for their values. */
typedef struct {
    size_t count, *place;
    double *value;
    Parcel *parcels;
    int parcel_count;
} Border;

typedef struct {
    Scope *scope;
    size_t piece_size, size; /* the second counts the owned entries */
    size_t first, total;     /* the owned entries of the members before this one, and of all */
    size_t *place;           /* of each owned entry in the piece, increasing */
    Border lent, borrowed;   /* owned entries that others use, and entries that others own */
} Halo;

/* Entries with the same label are one. NULL after an error. */
const Halo *halo_create(Scope *scope, const Label *label, const EntryUse *use, size_t piece_size);

/* Gives a piece the values of their owners. Entries that nobody owns stay as they are. */
void halo_spread(const Halo *halo, const double *owned, double *piece);
/* Takes the owned entries of a piece. */
void halo_pick(const Halo *halo, const double *piece, double *owned);
/* The same, after all members have added theirs. Changes the piece. */
void halo_collect(const Halo *halo, double *piece, double *owned);
/* Gives each entry of a piece the sum of what all members have for it. A NULL halo does nothing. */
void halo_total(const Halo *halo, double *piece);
