#include "run/fields.h"

#include "fem/motions.h"
#include "io/plot/plot.h"
#include "linalg/vector.h"
#include "problem/model/equation.h"

bool task_mesh_output(Scope *scope, const Task *task, double *const *solutions, int count,
                      MeshOutput *output) {
    const Discrete *d = task->discrete;
    const Problem *problem = task->problem;
    if (!d)
        return refuse(scope, "a matrix has no cells to save; use .dat, .csv, .npy or .mtx");
    VectorField *vectors = NEW(scope, VectorField, MAX_UNKNOWNS);
    double *all = NULL;
    for (int k = 0; k < count && !failed(scope) &&
                    d->functions->on_cells(scope, d, solutions[k], &output->fields);
         k++) {
        const size_t size = (size_t)output->fields.count * (size_t)output->fields.nodes.count;
        if (all || (all = NEW(scope, double, size *(size_t)count)))
            vector_copy(all + (size_t)k * size, output->fields.values, size);
    }
    output->fields.count = count * problem->unknown_count;
    output->fields.values = all;
    output->vectors = vectors;
    for (int group = 0; count == 1 && problem_is_system(problem) &&
                        group < problem->unknown_count && !failed(scope);
         group++) {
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

bool is_incompressible(const Problem *problem) {
    for (int k = 0; k < problem->unknown_count; k++)
        if (problem->form.row[k].is_multiplier && form_coefficient(problem, k, 0, k, 0) == ZERO)
            return true;
    return false;
}

static const double *kept_copy(Scope *scope, const double *x, size_t count) {
    double *copy = x ? NEW(scope, double, count) : NULL;
    if (copy)
        vector_copy(copy, x, count);
    return copy;
}

bool picture_of_solution(Scope *scope, const Task *task, double *u, Nodal *picture) {
    const Mesh *mesh = task->discrete ? task->discrete->mesh : NULL;
    WORK_SCOPE(work, scope);
    MeshOutput output = {0};
    double *room;
    if (!mesh || mesh->lattice[0])
        task_nodal(&work, task, &u, 1, picture);
    else if (task_mesh_output(&work, task, &u, 1, &output))
        rasterise(&work, mesh, &output.fields, 0, picture, &room);
    if (task_is_complex(task) && !failed(scope))
        to_modulus_and_phase(&work, picture, task_fields(task));
    for (int a = 0; a < 3 && !failed(scope); a++)
        picture->node[a] =
            kept_copy(scope, a < picture->dim ? picture->node[a] : NULL, (size_t)picture->count[a]);
    if (!failed(scope))
        picture->values =
            kept_copy(scope, picture->values, nodal_size(picture) * (size_t)task_fields(task));
    return !failed(scope);
}

/* As many points as a picture can show, graded as the nodes are. A curve keeps all the nodes. */
static bool choose_points(Scope *scope, const Nodal *like, Nodal *picture) {
    static const int most[] = {801, 257, 41};
    *picture = (Nodal){.dim = like->dim, .count = {1, 1, 1}};
    for (int a = 0; a < like->dim; a++) {
        const int last = like->count[a] - 1, parts = like->dim == 1
                                                         ? max_int(most[0] / last, 1) * last
                                                         : most[like->dim - 1] - 1;
        double *node = NEW(scope, double, parts + 1);
        for (int i = 0; node && i <= parts; i++) {
            const double place = (double)i * last / parts;
            const int below = min_int((int)place, last - 1);
            node[i] = like->node[a][below] +
                      (place - below) * (like->node[a][below + 1] - like->node[a][below]);
        }
        picture->node[a] = node;
        picture->count[a] = parts + 1;
    }
    return !failed(scope);
}

bool picture_of_exact(Scope *scope, const Problem *problem, const Nodal *like, Nodal *picture) {
    if (!choose_points(scope, like, picture))
        return false;
    const size_t size = nodal_size(picture),
                 *n = (size_t[]){(size_t)picture->count[0], (size_t)picture->count[1]};
    double *values = NEW(scope, double, size *(size_t)problem->unknown_count);
    WORK_SCOPE(work, scope);
    picture->values = values;
    for (int field = 0; field < problem->unknown_count && !failed(scope); field++) {
        Evaluator *exact = problem->exacts[field] == NO_EXPR
                               ? NULL
                               : point_evaluator(&work, problem->pool, &problem->exacts[field], 1);
        for (size_t i = 0; i < size; i++) {
            const size_t index[] = {i % n[0], i / n[0] % n[1], i / n[0] / n[1]};
            double at[VAR_COUNT] = {0};
            for (int a = 0; a < picture->dim && a < 3; a++)
                at[VAR_X + a] = picture->node[a][index[a]];
            *values++ =
                exact && !isnan(nodal_at(like, &at[VAR_X])) ? evaluate_point(exact, at) : MISSING;
        }
    }
    scope_free(&work);
    return !failed(scope) &&
           (!problem->is_complex || to_modulus_and_phase(scope, picture, problem->unknown_count));
}
