#include "base/team.h"

#include "base/text.h"

#include <string.h>

/* NULL if there is none, or if it has an error. */
static const Team *ready_team(Scope *scope) {
    return team_agrees(scope) ? scope->context->team : NULL;
}

bool team_sum(Scope *scope, double *values, int count) {
    const Team *team = ready_team(scope);
    if (team)
        team->sum(values, count);
    return !failed(scope);
}

bool team_max(Scope *scope, double *values, int count) {
    const Team *team = ready_team(scope);
    if (team)
        team->max(values, count);
    return !failed(scope);
}

double team_total(Scope *scope, double share) {
    team_sum(scope, &share, 1);
    return share;
}

double team_largest(Scope *scope, double own) {
    team_max(scope, &own, 1);
    return own;
}

bool team_any(Scope *scope, bool holds) {
    return team_largest(scope, holds) > 0;
}

bool team_all(Scope *scope, bool holds) {
    return !team_any(scope, !holds);
}

Interval team_hull(Scope *scope, Interval own) {
    double reach[] = {-own.low, own.high};
    team_max(scope, reach, 2);
    return (Interval){-reach[0], reach[1]};
}

size_t team_offset(Scope *scope, size_t count) {
    WORK_SCOPE(work, scope);
    double *counts = NEW(&work, double, team_size(scope));
    size_t offset = 0;
    if (counts)
        counts[team_member(scope)] = (double)count;
    if (team_sum(scope, counts, team_size(scope)) && counts)
        for (int member = 0; member < team_member(scope); member++)
            offset += (size_t)counts[member];
    return offset;
}

bool team_share(Scope *scope, void *data, size_t bytes, int from) {
    const Team *team = ready_team(scope);
    if (team)
        team->share(data, bytes, from);
    return !failed(scope);
}

int team_winner(Scope *scope, double score) {
    const double best = team_largest(scope, score);
    const bool is_best = score == best || isnan(score);
    return (int)-team_largest(scope, is_best ? -team_member(scope) : -team_size(scope));
}

bool team_take_best(Scope *scope, double score, void *data, size_t bytes) {
    return team_share(scope, data, bytes, team_winner(scope, score));
}

bool team_extreme(Scope *scope, double sign, double *value, double point[3]) {
    double both[] = {point[0], point[1], point[2], *value};
    team_take_best(scope, sign * *value, both, sizeof both);
    memcpy(point, both, 3 * sizeof *point);
    *value = both[3];
    return !failed(scope);
}

const char *team_best_text(Scope *scope, double score, const char *text) {
    char own[MESSAGE_ROOM] = "";
    if (!scope->context->team)
        return text;
    if (text)
        memcpy(own, text, strnlen(text, sizeof own - 1));
    team_take_best(scope, score, own, sizeof own);
    return *own ? text_format(scope, "%s", own) : NULL;
}

bool team_swap(Scope *scope, const Parcel *out, int out_count, const Parcel *in, int in_count) {
    const Team *team = ready_team(scope);
    if (team)
        team->swap(out, out_count, in, in_count);
    return team;
}

bool team_pass_to_leader(Scope *scope, void *data, size_t bytes, int from) {
    const int self = team_member(scope);
    return from ? team_swap(scope, &(Parcel){0, data, bytes}, self == from,
                            &(Parcel){from, data, bytes}, !self)
                : team_agrees(scope);
}

Parcel *team_deliver(Scope *scope, const Parcel *out) {
    const int size = team_size(scope);
    Parcel *in = NEW(scope, Parcel, size);
    size_t *bytes = NEW(scope, size_t, size);
    const Team *team = ready_team(scope);
    if (!team || !in || !bytes)
        return NULL;
    for (int member = 0; member < size; member++)
        bytes[member] = out[member].bytes;
    team->transpose(bytes);
    for (int member = 0; member < size; member++)
        in[member] = (Parcel){member, NEW(scope, char, bytes[member]), bytes[member]};
    return team_swap(scope, out, size, in, size) ? in : NULL;
}

Leave leave_team(const Scope *scope) {
    const Leave leave = {scope->context, scope->context->team};
    scope->context->team = NULL;
    return leave;
}

void rejoin_team(const Leave *leave) {
    leave->context->team = leave->team;
}
