/* Nobody knows who else has a label, so each label has a clerk: the member that its hash names. All
 * report to the clerks, which say who owns what (Pinar and Hendrickson's rendezvous). */
#include "linalg/halo.h"

typedef struct {
    Label label;
    uint32_t place; /* in the reporter's piece; in the reply, in that of the owner */
    int32_t member; /* the reporter if it adds to the entry, and else -1; in the reply, the owner */
} Report;

/* Room for so many items to each member, with no bytes yet. */
static Parcel *empty_parcels(Scope *scope, const size_t *count, size_t item_size) {
    Parcel *parcels = count ? NEW(scope, Parcel, team_size(scope)) : NULL;
    for (int member = 0; parcels && member < team_size(scope); member++)
        parcels[member] = (Parcel){member, scope_alloc(scope, count[member], item_size), 0};
    return failed(scope) ? NULL : parcels;
}

static void *next_item(Parcel *parcel, size_t item_size) {
    parcel->bytes += item_size;
    return (char *)parcel->data + parcel->bytes - item_size;
}

static int clerk_of(const Scope *scope, Label label) {
    return (int)((label >> 32) * (uint64_t)team_size(scope) >> 32);
}

static Parcel *write_reports(Scope *work, const Label *label, const EntryUse *use, size_t size) {
    size_t *count = NEW(work, size_t, team_size(work));
    for (size_t i = 0; count && i < size; i++)
        count[clerk_of(work, label[i])] += use[i] != ENTRY_UNUSED;
    Parcel *parcels = empty_parcels(work, count, sizeof(Report));
    for (size_t i = 0; parcels && i < size; i++)
        if (use[i] != ENTRY_UNUSED)
            *(Report *)next_item(&parcels[clerk_of(work, label[i])], sizeof(Report)) =
                (Report){label[i], (uint32_t)i, use[i] == ENTRY_ADDED_TO ? team_member(work) : -1};
    return parcels;
}

#define FOR_EACH_REPORT(parcels, scope, report)                                                    \
    for (const Parcel *parcel = (parcels); parcel < (parcels) + team_size(scope); parcel++)        \
        for (Report * (report) = parcel->data;                                                     \
             (char *)(report) < (char *)parcel->data + parcel->bytes; (report)++)

/* The clerk's work: turns the reports into replies. */
static void name_owners(Scope *scope, const Parcel *reports) {
    WORK_SCOPE(work, scope);
    LabelTable owners;
    size_t count = 0;
    for (int member = 0; member < team_size(scope); member++)
        count += reports[member].bytes / sizeof(Report);
    if (!label_table_create(&work, count, &owners))
        return;
    FOR_EACH_REPORT(reports, scope, r)
    if (r->member >= 0)
        label_table_add(&owners, r->label, (size_t)r->member << 32 | r->place);
    FOR_EACH_REPORT(reports, scope, r) {
        const ptrdiff_t owner = label_table_find(&owners, r->label);
        *r = (Report){r->label, (uint32_t)owner, owner < 0 ? -1 : (int32_t)(owner >> 32)};
    }
}

/* The reply for each entry of the piece; its member is -1 if nobody owns it. */
static Report *find_owners(Scope *scope, const Label *label, const EntryUse *use, size_t size) {
    WORK_SCOPE(work, scope);
    Report *owner = NEW(scope, Report, size);
    Parcel *own = write_reports(&work, label, use, size), *others = team_deliver(&work, own);
    if (others)
        name_owners(&work, others);
    if (!team_swap(&work, others, team_size(scope), own, team_size(scope)))
        return NULL;
    for (int member = 0; member < team_size(scope); member++)
        own[member].bytes = 0;
    for (size_t i = 0; i < size; i++)
        owner[i] = use[i] == ENTRY_UNUSED
                       ? (Report){.member = -1}
                       : *(Report *)next_item(&own[clerk_of(scope, label[i])], sizeof(Report));
    return owner;
}

/* From a list of places for each member. */
static bool border_create(Scope *scope, const Parcel *lists, Border *b) {
    *b = (Border){0};
    for (int member = 0; member < team_size(scope); member++) {
        b->count += lists[member].bytes / sizeof(size_t);
        b->parcel_count += lists[member].bytes > 0;
    }
    b->place = NEW(scope, size_t, b->count);
    b->value = NEW(scope, double, b->count);
    Parcel *next = b->parcels = NEW(scope, Parcel, b->parcel_count);
    size_t at = 0;
    for (int member = 0; member < team_size(scope) && !failed(scope); member++) {
        const size_t count = lists[member].bytes / sizeof(size_t);
        if (count)
            *next++ = (Parcel){member, b->value + at, count * sizeof(double)};
        for (size_t k = 0; k < count; k++)
            b->place[at++] = ((const size_t *)lists[member].data)[k];
    }
    return !failed(scope);
}

/* Each member asks the owners for the entries that it uses. */
static bool find_borders(Scope *scope, const Report *owner, Halo *halo) {
    const int self = team_member(scope);
    WORK_SCOPE(work, scope);
    size_t *count = NEW(&work, size_t, team_size(scope));
    for (size_t i = 0; count && i < halo->piece_size; i++)
        if (owner[i].member >= 0 && owner[i].member != self)
            count[owner[i].member]++;
    Parcel *here = empty_parcels(&work, count, sizeof(size_t)),
           *there = empty_parcels(&work, count, sizeof(size_t));
    for (size_t i = 0; here && there && i < halo->piece_size; i++)
        if (owner[i].member >= 0 && owner[i].member != self) {
            *(size_t *)next_item(&here[owner[i].member], sizeof(size_t)) = i;
            *(size_t *)next_item(&there[owner[i].member], sizeof(size_t)) = owner[i].place;
        }
    const Parcel *asked = team_deliver(&work, there);
    return asked && here && border_create(scope, here, &halo->borrowed) &&
           border_create(scope, asked, &halo->lent);
}

const Halo *halo_create(Scope *scope, const Label *label, const EntryUse *use, size_t piece_size) {
    WORK_SCOPE(work, scope);
    Halo *halo = NEW(scope, Halo, 1);
    const Report *owner = find_owners(&work, label, use, piece_size);
    if (!halo || !owner)
        return NULL;
    *halo = (Halo){.scope = scope, .piece_size = piece_size};
    for (size_t i = 0; i < piece_size; i++)
        halo->size += owner[i].member == team_member(scope);
    halo->place = NEW(scope, size_t, halo->size);
    for (size_t i = 0, k = 0; halo->place && i < piece_size; i++)
        if (owner[i].member == team_member(scope))
            halo->place[k++] = i;
    halo->first = team_offset(scope, halo->size);
    halo->total = (size_t)team_total(scope, (double)halo->size);
    return find_borders(scope, owner, halo) ? halo : NULL;
}

/* From one border of each piece to the other border of its neighbours. */
static void pass(const Halo *halo, const Border *from, const Border *to, bool adds, double *piece) {
    for (size_t k = 0; k < from->count; k++)
        from->value[k] = piece[from->place[k]];
    team_swap(halo->scope, from->parcels, from->parcel_count, to->parcels, to->parcel_count);
    for (size_t k = 0; k < to->count; k++)
        piece[to->place[k]] = to->value[k] + (adds ? piece[to->place[k]] : 0);
}

void halo_spread(const Halo *halo, const double *owned, double *piece) {
    for (size_t k = 0; k < halo->size; k++)
        piece[halo->place[k]] = owned[k];
    pass(halo, &halo->lent, &halo->borrowed, false, piece);
}

void halo_pick(const Halo *halo, const double *piece, double *owned) {
    for (size_t k = 0; k < halo->size; k++)
        owned[k] = piece[halo->place[k]];
}

void halo_collect(const Halo *halo, double *piece, double *owned) {
    pass(halo, &halo->borrowed, &halo->lent, true, piece);
    halo_pick(halo, piece, owned);
}

void halo_total(const Halo *halo, double *piece) {
    if (!halo)
        return;
    pass(halo, &halo->borrowed, &halo->lent, true, piece);
    pass(halo, &halo->lent, &halo->borrowed, false, piece);
}
