#include "io/mesher.h"

#include "base/numeric.h"
#include "base/text.h"
#include "io/gmsh.h"
#include "io/gmsh_script.h"
#include "io/program.h"
#include "io/report.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool explain_failure(Scope *scope, FILE *log) {
    char line[400];
    rewind(log);
    while (fgets(line, sizeof line, log)) {
        const char *error = strstr(line, "Error");
        if (strstr(line, EMPTY_SHAPE_MARK))
            return refuse(scope, "the geometry is empty: a cut or an intersection leaves nothing");
        if (error)
            return refuse(scope, "Gmsh could not mesh the geometry; it says: %.*s",
                          (int)strcspn(error, "\033\n"), error);
    }
    return lack(scope, "Gmsh ended without a mesh");
}

static bool run_gmsh(Scope *scope, const MeshOrder *order, const char *script_path,
                     const char *mesh_path) {
    FILE *script = fopen(script_path, "w+"), *log = tmpfile();
    const char *const arguments[] = {"gmsh",  script_path, order->solid->dim == 2 ? "-2" : "-3",
                                     "-v",    "1",         "-format",
                                     "msh41", "-o",        mesh_path,
                                     NULL};
    if (!script || !log)
        lack(scope, "cannot make a temporary file for Gmsh: %s", strerror(errno));
    else if (write_gmsh_script(scope, script, order) &&
             check_written(scope, script, "the script for Gmsh") &&
             !start_program(scope, arguments, script, log, true))
        explain_failure(scope, log);
    if (script)
        fclose(script);
    if (log)
        fclose(log);
    return !failed(scope);
}

/* The faces of the bounding box get their coordinates to the last bit. */
static void restore_point(const Solid *solid, Gauge gauge, Point x) {
    for (int a = 0; a < solid->dim; a++) {
        x[a] = gauge.origin[a] + gauge.unit * x[a];
        x[a] = fabs(x[a] - solid->low[a]) < 1e-12 * gauge.unit ? solid->low[a] : x[a];
        x[a] = fabs(x[a] - solid->high[a]) < 1e-12 * gauge.unit ? solid->high[a] : x[a];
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

Mesh *make_mesh(Scope *scope, const MeshOrder *order) {
    const char *base = getenv("TMPDIR");
    char folder[4096];
    snprintf(folder, sizeof folder, "%s/pdesolve-XXXXXX", base && *base == '/' ? base : "/tmp");
    if (!is_on_path(scope, "gmsh"))
        lack(scope,
             "a geometry needs Gmsh, which is not on the PATH: install gmsh, or give a mesh");
    else if (!mkdtemp(folder))
        lack(scope, "cannot make a temporary folder for Gmsh: %s", strerror(errno));
    if (failed(scope))
        return NULL;
    const char *script_path = text_format(scope, "%s/shape.geo", folder),
               *mesh_path = text_format(scope, "%s/shape.msh", folder);
    Mesh *mesh =
        run_gmsh(scope, order, script_path, mesh_path) ? load_mesh(scope, mesh_path) : NULL;
    unlink(script_path);
    unlink(mesh_path);
    rmdir(folder);
    if (mesh && mesh->dim != order->solid->dim)
        refuse(scope, "the geometry is empty: it has no %s",
               order->solid->dim == 2 ? "area" : "volume");
    if (!mesh || failed(scope))
        return NULL;
    restore_units(order->solid, mesh);
    return mesh;
}
