#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "io/formats/formats.h"
#include "io/formats/gmsh_run.h"
#include "io/formats/gmsh_script.h"
#include "io/formats/input.h"
#include "io/output.h"

/* Gmsh has a reader for each of these. It would take a file of any other extension for a script. */
static const struct {
    const char *typed, *known;
    bool is_cad;
} kinds[] = {{".bdf", ".bdf", false},   {".nas", ".bdf", false},  {".unv", ".unv", false},
             {".mesh", ".mesh", false}, {".med", ".med", false},  {".step", ".step", true},
             {".stp", ".step", true},   {".iges", ".iges", true}, {".igs", ".iges", true},
             {".brep", ".brep", true}};

static const char *extension_of(Scope *scope, const char *path) {
    const char *dot = strrchr(unpacked_name(scope, path), '.');
    return dot ? dot : "";
}

/* NULL if it is none of that sort. */
static const char *known_extension(const char *extension, bool is_cad) {
    for (int k = 0; k < COUNT_OF(kinds); k++)
        if (kinds[k].is_cad == is_cad && text_equal_nocase(extension, kinds[k].typed))
            return kinds[k].known;
    return NULL;
}

/* The properties of a .bdf file and the references of a .mesh file arrive as entities, and become
 * groups. */
static bool convert(Scope *scope, const char *extension, DataFile *file) {
    static const char *const entities[] = {"Curve", "Surface", "Volume"};
    const char *name = text_format(scope, "mesh%s", extension),
               *text =
                   text_format(scope, "Merge \"%s\"; Mesh.SaveAll = 1; Mesh.Binary = 1;\n", name);
    for (int k = 0; k < COUNT_OF(entities) &&
                    (strcmp(extension, ".bdf") == 0 || strcmp(extension, ".mesh") == 0);
         k++)
        text = text_format(scope,
                           "%sall() = %s{:};\nFor i In {0 : #all() - 1}\n If (all(i) > 0)\n  "
                           "Physical %s(all(i)) = {all(i)};\n EndIf\nEndFor\n",
                           text, entities[k], entities[k]);
    Bytes own = {NEW(scope, char, strlen(text) + 1), strlen(text)};
    if (!own.data)
        return false;
    memcpy(own.data, text, own.size);
    const GmshInput inputs[] = {{"convert.geo", own}, {name, file->bytes}};
    return run_gmsh(scope,
                    &(GmshJob){inputs, 2, "-0", text_format(scope, "a %s mesh", extension),
                               .fault = text_format(scope, "Gmsh could not read %s as a %s mesh",
                                                    file->name, extension)},
                    &file->bytes);
}

Mesh *load_mesh(Scope *scope, const char *path) {
    WORK_SCOPE(work, scope);
    const char *extension = extension_of(&work, path), *foreign = known_extension(extension, false);
    Mesh *mesh = NULL;
    DataFile file = {.name = shown_path(path), .mesh = &mesh};
    if (known_extension(extension, true))
        refuse(scope, "%s is a shape, and no mesh; give it as --geometry 'file(PATH)'", file.name);
    if (failed(scope) || !input_read(&work, path, &file.bytes) ||
        (foreign && !convert(&work, foreign, &file)))
        return NULL;
    if (text_equal_nocase(extension, ".inp"))
        return parse_abaqus(scope, file);
    if (!text_equal_nocase(extension, ".vtk") && !text_equal_nocase(extension, ".vtu"))
        return parse_gmsh(scope, file);
    if ((text_equal_nocase(extension, ".vtk") ? vtk_format : vtu_format)
            .read(scope, file, &(Nodal){.count = {1, 1, 1}}) &&
        !mesh)
        refuse(scope, "%s holds a grid, and no cells; give a domain", file.name);
    return failed(scope) ? NULL : mesh;
}

/* Gmsh tells the extent of a shape by meshing nothing: a .msh file lists the box of each entity. */
static bool find_extent(Scope *scope, const char *name, Bytes entities, Solid *solid) {
    const char *start = strstr(entities.data, "$Entities");
    char *at = start ? strchr(start, '\n') : NULL;
    long count[4] = {0};
    for (int dim = 0; at && dim < 4; dim++)
        count[dim] = strtol(at, &at, 10);
    solid->dim = count[3] ? 3 : 2;
    for (long k = 0; at && k <= count[0] + count[1] + (solid->dim == 3 ? count[2] : 0); k++)
        at = strchr(at + !!k, '\n');
    for (int a = 0; a < 3; a++) {
        solid->low[a] = HUGE_VAL;
        solid->high[a] = -HUGE_VAL;
    }
    for (long k = 0; at && k < count[solid->dim]; k++, at = strchr(at, '\n')) {
        strtol(at, &at, 10);
        for (int a = 0; a < 3; a++)
            solid->low[a] = fmin(solid->low[a], solid->scale * strtod(at, &at));
        for (int a = 0; a < 3; a++)
            solid->high[a] = fmax(solid->high[a], solid->scale * strtod(at, &at));
    }
    const double padding = 1e-5; /* of the extent: OpenCASCADE's boxes are a little too large */
    const double flat = padding * (solid->high[0] - solid->low[0] + solid->high[1] - solid->low[1]);
    if (!(flat > 0 && isfinite(flat)) ||
        (solid->dim == 2 && fabs(solid->low[2]) + fabs(solid->high[2]) > flat))
        return refuse(scope, "%s holds no solid, and no face in the plane z = 0", name);
    if (solid->dim == 2)
        solid->low[2] = solid->high[2] = 0;
    return true;
}

bool read_cad(Scope *scope, const char *path, Solid *solid) {
    WORK_SCOPE(work, scope);
    Bytes script = {0}, entities = {0};
    solid->is_curved = true;
    if (!(solid->extension = known_extension(extension_of(&work, path), true)))
        return refuse(scope, "%s: file() reads .step, .stp, .iges, .igs and .brep", path);
    FILE *out =
        input_read(scope, path, &solid->file) ? open_memstream(&script.data, &script.size) : NULL;
    if (!out)
        return lack(scope, "out of memory for the script for Gmsh");
    fputs("SetFactory(\"OpenCASCADE\");\n", out);
    write_cad_import(&work, out, 0, solid, 1);
    fclose(out);
    const GmshInput inputs[] = {{"shape.geo", script},
                                {cad_file_name(&work, 0, solid), solid->file}};
    return scope_defer(&work, free, script.data) &&
           run_gmsh(&work,
                    &(GmshJob){inputs, 2, "-0", "a CAD file",
                               .fault = text_format(&work, "Gmsh could not read %s as a %s file",
                                                    path, solid->extension)},
                    &entities) &&
           find_extent(scope, path, entities, solid);
}
