/* The processes that share a run. Each member holds a piece of the problem, and all make the same
 * calls in the same order. In the plain binary there is no team, and these functions change
 * nothing.
 *
 * Each call first asks whether any member has an error. From then on all have it, and no call
 * waits, so a member that fails may skip ahead. */
#pragma once

#include "base/numeric.h"
#include "base/scope.h"

/* Bytes that go to a member, or come from it: whole words of 8. */
typedef struct {
    int member;
    void *data;
    size_t bytes;
} Parcel;

/* Simplices, by the numbers of their corners. */
typedef struct {
    int count, corners, vertex_count;
    const int *vertex;
} CellGraph;

typedef struct SharedMatrix SharedMatrix;
typedef struct LinearMap LinearMap;

/* What a library for messages must supply. */
struct Team {
    int member, size; /* member 0 leads */
    void (*sum)(double *values, int count);
    void (*max)(double *values, int count); /* NaN is the greatest */
    void (*share)(void *data, size_t bytes, int from);
    /* A number for each member becomes the number that each member had for this one. */
    void (*transpose)(size_t *numbers);
    /* The sizes of the parcels that come in must be known. */
    void (*swap)(const Parcel *out, int out_count, const Parcel *in, int in_count);
    /* One cycle of algebraic multigrid on a matrix of the whole team. */
    bool (*multigrid)(Scope *scope, const SharedMatrix *matrix, LinearMap *cycle);
    /* Gives each cell of a mesh a member, so that few facets lie between members. The leader calls
     * it alone. False, with no error, if it cannot. */
    bool (*partition)(Scope *scope, const CellGraph *cells, int *member);
};

static inline int team_size(const Scope *scope) {
    return scope->context->team ? scope->context->team->size : 1;
}

static inline int team_member(const Scope *scope) {
    return scope->context->team ? scope->context->team->member : 0;
}

/* Those that return a bool for nothing else are false if any member has an error. */
bool team_sum(Scope *scope, double *values, int count);
bool team_max(Scope *scope, double *values, int count);
double team_total(Scope *scope, double share);
double team_largest(Scope *scope, double own);
bool team_any(Scope *scope, bool holds);
bool team_all(Scope *scope, bool holds);
/* The least interval that holds those of all. */
Interval team_hull(Scope *scope, Interval own);
/* The sum of the counts of the members before this one. */
size_t team_offset(Scope *scope, size_t count);

/* Gives all members the data of one. */
bool team_share(Scope *scope, void *data, size_t bytes, int from);
/* The first member with the highest score. */
int team_winner(Scope *scope, double score);
/* Gives all members the data of that one. */
bool team_take_best(Scope *scope, double score, void *data, size_t bytes);
/* Makes a value the team's greatest, or for a sign of -1 its least; and the point its place. */
bool team_extreme(Scope *scope, double sign, double *value, double point[3]);
/* As team_take_best, for a text, which may be NULL. */
const char *team_best_text(Scope *scope, double score, const char *text);

/* Gives the leader alone the data of one member. */
bool team_pass_to_leader(Scope *scope, void *data, size_t bytes, int from);

/* Each of these needs a team. */
bool team_swap(Scope *scope, const Parcel *out, int out_count, const Parcel *in, int in_count);
/* Sends a parcel to each member, in their order, and returns one from each. NULL after an error. */
Parcel *team_deliver(Scope *scope, const Parcel *out);

/* Until the block is left, this member works as if there were no team. */
typedef struct {
    Context *context;
    const Team *team;
} Leave;
Leave leave_team(const Scope *scope);
void rejoin_team(const Leave *leave);
#define WITHOUT_TEAM(scope)                                                                        \
    __attribute__((cleanup(rejoin_team), unused)) const Leave on_leave = leave_team(scope)
