#include "base/numeric.h"
#include "base/text.h"
#include "io/formats/formats.h"
#include "io/formats/gmsh_run.h"
#include "io/formats/gmsh_script.h"
#include "io/output.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_STORED_BYTES = 1 << 28 }; /* a larger mesh takes far longer to solve than to make */

struct MadeMesh {
    Bytes script, file;
    const MadeMesh *next;
};

static bool make_script(Scope *scope, const MeshOrder *order, CadFiles *files, Bytes *script) {
    FILE *out = open_memstream(&script->data, &script->size);
    if (!out)
        return lack(scope, "out of memory for the script for Gmsh");
    write_gmsh_script(scope, out, order, files);
    check_written(scope, out, "the script for Gmsh");
    fclose(out);
    return scope_defer(scope, free, script->data) && !failed(scope);
}

static Bytes copy_of(Scope *scope, Bytes bytes) {
    const Bytes copy = {NEW(scope, char, bytes.size + 1), bytes.size};
    if (copy.data)
        memcpy(copy.data, bytes.data, bytes.size);
    return copy;
}

static void store_mesh(MeshStore *store, const MadeMesh *made) {
    const size_t bytes = store->bytes + made->script.size + made->file.size;
    MadeMesh *kept = bytes < MOST_STORED_BYTES ? NEW(store->scope, MadeMesh, 1) : NULL;
    if (!kept)
        return;
    *kept = (MadeMesh){copy_of(store->scope, made->script), copy_of(store->scope, made->file),
                       store->newest};
    store->newest = failed(store->scope) ? store->newest : kept;
    store->bytes = bytes;
}

/* The same script gives the same mesh. */
static bool mesh_file(Scope *work, const MeshOrder *order, Bytes *file) {
    MadeMesh made = {0};
    CadFiles files = {0};
    if (!make_script(work, order, &files, &made.script))
        return false;
    for (const MadeMesh *m = order->store ? order->store->newest : NULL; m; m = m->next)
        if (strcmp(m->script.data, made.script.data) == 0)
            return (*file = copy_of(work, m->file)).data;
    GmshInput inputs[1 + MOST_CAD_FILES] = {{"shape.geo", made.script}};
    for (int k = 0; k < files.count; k++)
        inputs[1 + k] = (GmshInput){cad_file_name(work, k, files.solid[k]), files.solid[k]->file};
    const GmshJob job = {inputs,
                         1 + files.count,
                         order->solid->dim == 2 ? "-2" : "-3",
                         "a geometry",
                         "Gmsh could not mesh the geometry",
                         order->part_names,
                         order->part_count};
    if (run_gmsh(work, &job, &made.file) && order->store)
        store_mesh(order->store, &made);
    *file = made.file;
    return !failed(work);
}

/* The faces of the bounding box get their coordinates to the last bit. */
static void restore_point(const Solid *solid, Gauge gauge, Point x) {
    for (int a = 0; a < solid->dim; a++) {
        x[a] = gauge.origin[a] + gauge.unit * x[a];
        x[a] = fabs(x[a] - solid->low[a]) < ROUNDING * gauge.unit ? solid->low[a] : x[a];
        x[a] = fabs(x[a] - solid->high[a]) < ROUNDING * gauge.unit ? solid->high[a] : x[a];
    }
}

static void restore_units(const Solid *solid, Mesh *mesh) {
    const Gauge gauge = gauge_for(solid);
    for (int v = 0; v < mesh->vertex_count; v++)
        restore_point(solid, gauge, mesh->point[v]);
    for (int cell = 0; cell < mesh->cells.count; cell++)
        for (int e = 0; cell_middles(mesh, cell) && e < edges_of_simplex(mesh->dim); e++)
            restore_point(solid, gauge, cell_middles(mesh, cell)[e]);
    find_bounds(mesh);
}

/* A part that is cut in two while it is glued loses its tags. */
static bool name_parts(Scope *scope, const MeshOrder *order, Mesh *mesh) {
    for (int k = 0; k < order->part_count; k++) {
        int g = 0;
        while (g < mesh->group_count && mesh->groups[g].number != k + 1)
            g++;
        if (g == mesh->group_count)
            return refuse(scope,
                          "Gmsh lost the part '%s'; does a line cut it in two, or does its CAD "
                          "file overlap itself?",
                          order->part_names[k]);
        mesh->groups[g].name = order->part_names[k];
    }
    return true;
}

static Mesh *mesh_once(Scope *scope, const MeshOrder *order) {
    WORK_SCOPE(work, scope);
    DataFile file = {.name = "Gmsh's mesh", .is_ours = true};
    Mesh *mesh = mesh_file(&work, order, &file.bytes) ? parse_gmsh(scope, file) : NULL;
    scope_free(&work);
    if (mesh && mesh->dim != order->solid->dim)
        refuse(scope, "the geometry is empty: it has no %s",
               order->solid->dim == 2 ? "area" : "volume");
    if (!mesh || failed(scope))
        return NULL;
    restore_units(order->solid, mesh);
    return name_parts(scope, order, mesh) ? mesh : NULL;
}

/* In a layer that is thinner than the sag of its edges, curved cells fold over, and in space the
 * faces cross, at which Gmsh fails. Shorter edges cure both. Straighter cells change the shape, so
 * they come last. */
Mesh *make_mesh(Scope *scope, const MeshOrder *order) {
    static const int edges_per_turn[][4] = {[2] = {12, 48, 192, 768}, [3] = {12, 24, 48, 96}};
    const int dim = order->solid->dim,
              last = order->is_curved ? COUNT_OF(edges_per_turn[0]) - 1 : 0;
    MeshOrder own = *order;
    Mesh *mesh = NULL;
    for (int k = 0; k <= last && (!mesh || mesh->straightened) && !failed(scope); k++) {
        Trial trial;
        own.edges_per_turn = edges_per_turn[dim][k];
        trial_begin(scope, &trial);
        mesh = mesh_once(scope, &own);
        trial_end(&trial, k < last && dim == 3 ? EXCUSE_INPUT : EXCUSE_NOTHING);
    }
    if (mesh && mesh->straightened)
        warn(scope,
             "%d curved cells folded over in a thin layer or a cusp, and were straightened. That "
             "changes the shape there, which no error bar shows; give a smaller size",
             mesh->straightened);
    return failed(scope) ? NULL : mesh;
}
