#include "run/fields.h"

#include "discretize/mesh/motions.h"
#include "linalg/vector.h"

bool task_mesh_output(Scope *scope, const Task *task, double *const *solutions, int count,
                      MeshOutput *output) {
    const Discrete *d = task->discrete;
    const Problem *problem = task->problem;
    VectorField *vectors = NEW(scope, VectorField, MAX_UNKNOWNS);
    double *all = NULL;
    for (int k = 0;
         k < count && !failed(scope) && d->kind->on_mesh(scope, d, solutions[k], &output->fields);
         k++) {
        const size_t size = (size_t)output->fields.count * (size_t)output->fields.nodes.count;
        if (all || (all = NEW(scope, double, size *(size_t)count)))
            vector_copy(all + (size_t)k * size, output->fields.values, size);
    }
    output->fields.count = count * problem->unknown_count;
    output->fields.values = all;
    output->vectors = vectors;
    for (int group = 0; count == 1 && group < problem->unknown_count && !failed(scope); group++) {
        VectorField *own = &vectors[output->vector_count];
        if (!vector_of_group(problem, group, own->component))
            continue;
        own->name = "(";
        for (int a = 0; a < problem->dim; a++)
            own->name = text_format(scope, "%s%s%s", own->name, problem->unknown[own->component[a]],
                                    a + 1 < problem->dim ? "," : ")");
        output->vector_count++;
    }
    return !failed(scope);
}

bool cells_of_grid(Scope *scope, const Nodal *nodal, MeshFields *fields) {
    const int cells[] = {nodal->count[0] - 1, nodal->count[1] - 1, nodal->count[2] - 1};
    if (!nodal->node[0])
        return refuse(scope, "a matrix has no cells to save; use .dat, .csv, .npy or .mtx");
    const Mesh *mesh = box_mesh(scope, nodal->dim, cells, nodal->node);
    Numbering numbering;
    if (!mesh || !number_nodes(scope, mesh, 1, &numbering))
        return false;
    fields->nodes = numbering.nodes;
    fields->values = nodal->values;
    return true;
}

bool is_incompressible(const Problem *problem) {
    for (int k = 0; k < problem->unknown_count; k++)
        if (problem->form.row[k].is_multiplier && form_coefficient(problem, k, 0, k, 0) == ZERO)
            return true;
    return false;
}
