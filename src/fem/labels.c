#include "fem/system.h"
#include "geometry/mesh/piece.h"

/* By its index along each axis of the whole box. */
static Label label_in_box(const MeshSpace *space, int node) {
    const Mesh *mesh = space->mesh;
    const int degree = space->numbering.nodes.element->degree;
    Label label = 0;
    for (int a = 0; a < mesh->dim; node /= degree * mesh->lattice[a++] + 1) {
        const int origin = mesh->piece ? mesh->piece->origin[a] : 0,
                  last = degree * (mesh->piece ? mesh->piece->whole[a] : mesh->lattice[a]),
                  index = degree * origin + node % (degree * mesh->lattice[a] + 1);
        label = label_with(label, (uint64_t)(space->problem->periodic[a] ? index % last : index));
    }
    return label;
}

/* A node is a weighted mean of corners, and is named by the same sum of their names. */
static void label_by_corners(Scope *work, const MeshSpace *space, Label *label) {
    const Mesh *mesh = space->mesh;
    const Nodes *nodes = &space->numbering.nodes;
    const Label *name = name_vertices(work, mesh);
    const NodeIndex *index = node_indices(nodes->element, nodes->dim);
    for (int cell = 0; name && cell < nodes->cell_count; cell++)
        for (int i = 0; i < nodes->per_cell; i++) {
            Label sum = 0;
            for (int k = 0; k <= mesh->dim; k++)
                sum += index[i][k] * name[cell_corners(mesh, cell)[k]];
            label[nodes_of_cell(nodes, cell)[i]] = sum;
        }
}

bool mesh_labels(Scope *scope, const Discrete *d, Label *label, unsigned char *field,
                 EntryUse *use) {
    const MeshSpace *space = ((const MeshSystem *)d->own)->space;
    const int nodes = space->numbering.nodes.count;
    WORK_SCOPE(work, scope);
    Label *of_node = NEW(&work, Label, nodes);
    bool *is_assembled = NEW(&work, bool, nodes);
    if (!of_node || !is_assembled)
        return false;
    if (!space->mesh->lattice[0])
        label_by_corners(&work, space, of_node);
    for (int node = 0; node < nodes; node++) {
        of_node[node] = space->mesh->lattice[0] ? label_in_box(space, node) : of_node[node];
        is_assembled[space->owner[node]] |= is_own_node(space, node);
    }
    for (int i = 0; i < space->unknowns; i++) {
        const int node = space->value_of[i] / space->fields;
        field[i] = (unsigned char)(space->value_of[i] % space->fields);
        label[i] = label_with(of_node[node], field[i]);
        if (use)
            use[i] = is_assembled[node] ? ENTRY_ADDED_TO : ENTRY_READ;
    }
    return !failed(scope);
}
