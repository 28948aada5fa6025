#include "fem/motions.h"

#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

/* A component is stiffest along its own axis, and a constraint holds its slope along that axis. */
static double affinity(const Problem *problem, int field, int axis) {
    for (int k = 0; k < problem->unknown_count; k++)
        if (problem->form.row[k].is_multiplier &&
            form_coefficient(problem, k, 0, field, 1 + axis) != ZERO)
            return HUGE_VAL;
    return fabs(
        typical_value(problem, form_coefficient(problem, field, 1 + axis, field, 1 + axis)));
}

bool vector_of_group(const Problem *problem, int group, int component[3]) {
    static const int orders[6][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1},
                                     {2, 1, 0}, {1, 2, 0}, {2, 0, 1}};
    int member[MAX_UNKNOWNS], count = 0;
    double weight[3][3], best = -1;
    for (int field = 0; field < problem->unknown_count; field++)
        if (problem->form.row[field].group == group)
            member[count++] = field;
    if (count != problem->dim || count < 2 || count > 3 || problem->is_complex)
        return false;
    for (int k = 0; k < count * count; k++)
        weight[k / count][k % count] = fmin(affinity(problem, member[k / count], k % count), VAST);
    for (int order = 0; order < (count == 2 ? 2 : 6); order++) {
        double product = 1;
        for (int a = 0; a < count; a++)
            product *= weight[orders[order][a]][a];
        for (int a = 0; product > best && a < count; a++)
            component[a] = member[orders[order][a]];
        best = fmax(best, product);
    }
    return true;
}

static bool couples(const Problem *problem, Motion m) {
    return form_coefficient(problem, m.field, 1 + m.partner_axis, m.partner, 1 + m.axis) != ZERO;
}

int list_motions(const Problem *problem, Motion motions[MAX_MOTIONS]) {
    int count = 0, component[3];
    for (int field = 0; field < problem->unknown_count; field++)
        motions[count++] = (Motion){.field = field, .partner = NO_PARTNER};
    for (int group = 0; group < problem->unknown_count; group++) {
        if (!vector_of_group(problem, group, component))
            continue;
        for (int a = 0; a < problem->dim; a++)
            for (int b = a + 1; b < problem->dim; b++) {
                motions[count] = (Motion){component[a], component[b], a, b};
                count += couples(problem, motions[count]);
            }
    }
    return count;
}

double motion_value(const MeshSpace *space, Motion m, int value) {
    const int field = value % space->fields;
    if (m.partner == NO_PARTNER || (field != m.field && field != m.partner))
        return field == m.field;
    const Mesh *mesh = space->mesh;
    if (space->problem->coordinates == POLAR)
        return field == m.partner
                   ? space->numbering.nodes.point[value / space->fields][0] / mesh->high[0]
                   : 0;
    const int along = field == m.field ? m.partner_axis : m.axis;
    const double arm = space->numbering.nodes.point[value / space->fields][along] -
                       (mesh->low[along] + mesh->high[along]) / 2;
    return (field == m.field ? -arm : arm) / mesh_extent(mesh);
}
