#include "io/formats/gmsh_script.h"

#include "base/numeric.h"
#include "base/text.h"

#include <string.h>

/* About how many cells Gmsh makes in a square or cube whose side is the size that it is asked for.
 */
static const double cells_per_box[] = {[2] = 2.3, [3] = 5};

enum { DEEPEST = 18, MOST_CELLS = 30000000 };

/* Nearer to the boundary than this, in units of the gauge, a point does not count as inside. */
static const double skin = 1e-7;
/* A size outside the shape counts only within this factor of the one just inside. */
static const double outside_factor = 2;
/* Gmsh shakes its points by 1e-9 to break ties, which leaves flat triangles on a boundary whose
 * edges are near 1e-5. With cells below the first of these, it shakes them by the second. */
static const double tiny_size = 1e-4, gentle_shake = 1e-12;

typedef struct {
    Scope *scope;
    FILE *out;
    const MeshOrder *order;
    Gauge gauge;
    int lists;
    CadFiles *files;
    bool has_tiny_cells;
    double cells, largest; /* about how many the mesh will have; the largest size that was met */
} Script;

Gauge gauge_for(const Solid *solid) {
    Gauge gauge = {0};
    for (int a = 0; a < solid->dim; a++) {
        gauge.origin[a] = solid->low[a];
        gauge.unit = fmax(gauge.unit, solid->high[a] - solid->low[a]);
    }
    gauge.unit = ldexp(1, ilogb(gauge.unit));
    return gauge;
}

static double place(const Script *s, int axis, double x) {
    return (x - s->gauge.origin[axis]) / s->gauge.unit;
}

static void write_polygon(const Script *s, const Solid *solid) {
    const int corners = solid->count / 2;
    fputs("p = newp; c = newc;\n", s->out);
    for (ptrdiff_t k = 0; k < corners; k++)
        fprintf(s->out, "Point(p + %td) = {%.17g, %.17g, 0};\n", k,
                place(s, 0, solid->number[2 * k]), place(s, 1, solid->number[2 * k + 1]));
    for (int k = 0; k < corners; k++)
        fprintf(s->out, "Line(c + %d) = {p + %d, p + %d};\n", k, k, (k + 1) % corners);
    fprintf(s->out, "l = newll; Curve Loop(l) = {c : c + %d}; t = news; Plane Surface(t) = {l};\n",
            corners - 1);
}

/* Leaves its tag in t. */
static void write_primitive(const Script *s, const Solid *solid) {
    const double *n = solid->number, unit = s->gauge.unit;
    Point low, length;
    for (int a = 0; a < 3; a++) {
        low[a] = a < solid->dim ? place(s, a, solid->low[a]) : 0;
        length[a] = (solid->high[a] - solid->low[a]) / unit;
    }
    const double x = place(s, 0, n[0]), y = place(s, 1, n[1]);
    const double first = n[2] / unit, second = n[solid->kind == SOLID_DISC ? 2 : 3] / unit;
    switch (solid->kind) {
    case SOLID_RECTANGLE:
        fprintf(s->out, "t = news; Rectangle(t) = {%.17g, %.17g, 0, %.17g, %.17g};\n", low[0],
                low[1], length[0], length[1]);
        break;
    case SOLID_BOX:
        fprintf(s->out, "t = newv; Box(t) = {%.17g, %.17g, %.17g, %.17g, %.17g, %.17g};\n", low[0],
                low[1], low[2], length[0], length[1], length[2]);
        break;
    case SOLID_BALL:
        fprintf(s->out, "t = newv; Sphere(t) = {%.17g, %.17g, %.17g, %.17g};\n", x, y,
                place(s, 2, n[2]), n[3] / unit);
        break;
    case SOLID_CYLINDER:
        fprintf(s->out,
                "t = newv; Cylinder(t) = {%.17g, %.17g, %.17g, %.17g, %.17g, %.17g, %.17g};\n", x,
                y, place(s, 2, n[2]), (n[3] - n[0]) / unit, (n[4] - n[1]) / unit,
                (n[5] - n[2]) / unit, n[6] / unit);
        break;
    case SOLID_POLYGON: write_polygon(s, solid); break;
    default: /* OpenCASCADE wants the long axis of an ellipse along x. */
        fprintf(s->out, "t = news; Disk(t) = {%.17g, %.17g, 0, %.17g, %.17g};\n", x, y,
                fmax(first, second), fmin(first, second));
        if (second > first)
            fprintf(s->out, "Rotate {{0, 0, 1}, {%.17g, %.17g, 0}, Pi / 2} { Surface{t}; }\n", x,
                    y);
    }
}

const char *cad_file_name(Scope *scope, int index, const Solid *solid) {
    return text_format(scope, "cad%d%s", index, solid->extension);
}

/* ShapeFromFile hands the file to OpenCASCADE, and never runs it as a script. IGES mostly holds
 * loose faces. */
void write_cad_import(Scope *scope, FILE *out, int index, const Solid *solid, double factor) {
    const bool is_loose = strcmp(solid->extension, ".iges") == 0;
    fprintf(out,
            "Geometry.OCCScaling = %.17g; Geometry.OCCSewFaces = %d; Geometry.OCCMakeSolids = "
            "%d;\ncad() = ShapeFromFile(\"%s\");\n",
            factor, is_loose, is_loose, cad_file_name(scope, index, solid));
}

/* The checksum tells the scripts of two files apart. */
static void write_cad(const Script *s, const Solid *solid, int list) {
    uint64_t checksum = 0;
    if (s->files->count == MOST_CAD_FILES) {
        refuse(s->scope, "there are more than the limit of %d CAD files", MOST_CAD_FILES);
        return;
    }
    for (size_t k = 0; k < solid->file.size; k++)
        checksum = scramble(checksum + (unsigned char)solid->file.data[k] + 1);
    s->files->solid[s->files->count] = solid;
    write_cad_import(s->scope, s->out, s->files->count++, solid, solid->scale / s->gauge.unit);
    fprintf(s->out, "s%d() = cad(); // %llx\nTranslate {%.17g, %.17g, %.17g} { %s{s%d()}; }\n",
            list, (unsigned long long)checksum, place(s, 0, 0), place(s, 1, 0), place(s, 2, 0),
            solid->dim == 2 ? "Surface" : "Volume", list);
}

/* Returns the number of the list that holds its pieces. Slits are left for later. */
static int write_solid(Script *s, const Solid *solid) {
    static const char *const operations[] = {"Fragments", "Difference", "Intersection"};
    if (solid->second && solid->second->kind == SOLID_LINE)
        return write_solid(s, solid->first);
    const int first = solid->first ? write_solid(s, solid->first) : 0,
              second = solid->second ? write_solid(s, solid->second) : 0, own = ++s->lists;
    const char *kind = solid->dim == 2 ? "Surface" : "Volume";
    if (solid->kind == SOLID_EXTRUDE) {
        fprintf(s->out, "Translate {0, 0, %.17g} { Surface{s%d()}; }\nbefore() = Volume{:};\n",
                place(s, 2, solid->low[2]), first);
        fprintf(
            s->out,
            "Extrude {0, 0, %.17g} { Surface{s%d()}; }\ns%d() = Volume{:};\ns%d() -= before();\n",
            (solid->high[2] - solid->low[2]) / s->gauge.unit, first, own, own);
    } else if (solid->second) {
        fprintf(s->out, "s%d() = Boolean%s{ %s{s%d()}; Delete; }{ %s{s%d()}; Delete; };\n", own,
                operations[solid->kind - SOLID_UNION], kind, first, kind, second);
        fprintf(s->out, "If (#s%d() == 0)\n  Error(\"" EMPTY_SHAPE_MARK "\");\n  Abort;\nEndIf\n",
                own);
    } else if (solid->kind == SOLID_FILE) {
        write_cad(s, solid, own);
    } else {
        write_primitive(s, solid);
        fprintf(s->out, "s%d() = {t};\n", own);
    }
    return own;
}

static bool boxes_overlap(const Solid *a, const Solid *b) {
    for (int k = 0; k < a->dim; k++)
        if (a->high[k] <= b->low[k] || b->high[k] <= a->low[k])
            return false;
    return true;
}

/* Each part loses what later ones cover, and what lies outside a geometry. They then do not
 * overlap, so they keep their tags when they are glued. */
static void write_parts(Script *s, int *list) {
    const MeshOrder *o = s->order;
    const char *kind = o->solid->dim == 2 ? "Surface" : "Volume";
    const int whole = o->is_union ? 0 : write_solid(s, o->solid);
    for (int k = 0; k < o->part_count; k++)
        list[k] = write_solid(s, o->parts[k]);
    for (int k = 0; k < o->part_count; k++)
        for (int later = whole ? k : k + 1; later < o->part_count; later++) {
            if (later > k && !boxes_overlap(o->parts[k], o->parts[later]))
                continue;
            fprintf(s->out, "s%d() = Boolean%s{ %s{s%d()}; Delete; }{ %s{s%d()}; };\n", list[k],
                    later > k ? "Difference" : "Intersection", kind, list[k], kind,
                    later > k ? list[later] : whole);
            fprintf(s->out,
                    "If (#s%d() == 0)\n Error(\"" EMPTY_PART_MARK "%d\");\n Abort;\nEndIf\n",
                    list[k], k);
        }
    for (int k = 0; whole && k < o->part_count; k++)
        fprintf(
            s->out,
            "If (#s%d())\n s%d() = BooleanDifference{ %s{s%d()}; Delete; }{ %s{s%d()}; };\nEndIf\n",
            whole, whole, kind, whole, kind, list[k]);
}

/* A slit needs a vertex inside it, where it can open. */
static void write_slits(const Script *s, const Solid *solid) {
    const Solid **slits = NEW(s->scope, const Solid *, list_slits(solid, NULL));
    for (int k = slits ? list_slits(solid, slits) : 0; k--;) {
        const double *n = slits[k]->number;
        fputs("p = newp; c = newc;\n", s->out);
        for (int i = 0; i < 3; i++)
            fprintf(s->out, "Point(p + %d) = {%.17g, %.17g, 0};\n", i,
                    place(s, 0, (n[0] * (2 - i) + n[2] * i) / 2),
                    place(s, 1, (n[1] * (2 - i) + n[3] * i) / 2));
        fprintf(s->out, "tips() += {%.17g, %.17g, %.17g, %.17g};\n", place(s, 0, n[0]),
                place(s, 1, n[1]), place(s, 0, n[2]), place(s, 1, n[3]));
        fputs("Line(c) = {p, p + 1}; Line(c + 1) = {p + 1, p + 2}; slits() += {c, c + 1};\n",
              s->out);
    }
}

/* Builds the pieces, and glues them to each other, to the slits and to the points. */
static void write_model(Script *s) {
    const MeshOrder *o = s->order;
    const char *kind = o->solid->dim == 2 ? "Surface" : "Volume";
    int *list = NEW(s->scope, int, o->part_count);
    if (!list)
        return;
    write_parts(s, list);
    fputs("slits() = {}; tips() = {}; marks() = {};\n", s->out);
    for (int k = o->is_union ? 0 : -1; k < o->part_count; k++)
        write_slits(s, k < 0 ? o->solid : o->parts[k]);
    for (int k = 0; k < o->point_count; k++)
        fprintf(s->out, "p = newp; Point(p) = {%.17g, %.17g, %.17g}; marks() += p;\n",
                place(s, 0, o->points[k][0]), place(s, 1, o->points[k][1]),
                place(s, 2, o->points[k][2]));
    if (o->part_count || s->files->count || o->point_count || list_slits(o->solid, NULL))
        fprintf(s->out,
                "all() = %s{:};\nIf (#all() + #slits() + #marks() > 1)\n BooleanFragments{ "
                "%s{all()}; Delete; }{ Curve{slits()}; Point{marks()}; Delete; }\nEndIf\n",
                kind, kind);
    for (int k = 0; k < o->part_count; k++)
        fprintf(s->out, "Physical %s(%d) = {s%d()};\nMesh.SaveAll = 1;\n", kind, k + 1, list[k]);
}

static void write_leaf(const Script *s, int corners, Point *point, const double *size) {
    fputs(corners == 4 ? "SQ(" : "SH(", s->out);
    for (int k = 0; k < corners; k++)
        fprintf(s->out, "%s%.9g,%.9g,%.9g", k ? "," : "", point[k][0], point[k][1], point[k][2]);
    for (int k = 0; k < corners; k++)
        fprintf(s->out, "%s%.6g", k ? "," : "){", size[k]);
    fputs("};\n", s->out);
}

/* The size at a point, which is moved into the bounding box; NaN if none is known. */
static double size_near(const Script *s, Point x) {
    const MeshOrder *order = s->order;
    const Solid *solid = order->solid;
    const double margin = skin * s->gauge.unit;
    for (int a = 0; a < solid->dim && a < 3; a++)
        x[a] = fmin(fmax(x[a], solid->low[a]), solid->high[a]);
    const double size = order->size_at(order->context, x), depth = solid_depth(solid, x);
    if (depth > margin && !(size >= 0 && isfinite(size)))
        refuse(s->scope,
               "the size must be positive and finite inside the shape, and it is %g at %s", size,
               point_text(s->scope, solid->dim, NULL, x));
    if (depth > margin || (depth > -margin && size == 0))
        return size;
    const double inside =
        move_into_solid(solid, margin, x) ? order->size_at(order->context, x) : MISSING;
    if (!(size > 0 && inside > 0))
        return inside;
    return fmin(fmax(size, inside / outside_factor), inside * outside_factor);
}

/* A size that varies is given at the corners of a tree of squares or cubes. Where it is 0 or not
 * known, that of a neighbour serves. */
static void write_sizes(Script *s, const Point low, double side, int depth) {
    const double even_enough = 1.3; /* the sizes in a box may differ by this factor */
    const double overhang = 1e-3;   /* of a box beyond the solid, in units of its extent */
    const int dim = s->order->solid->dim, corners = dim == 2 ? 4 : 8;
    Point point[9] = {{0}};
    double size[9], least = HUGE_VAL, most = 0;
    bool is_outside = false;
    for (int k = 0; k <= corners; k++) {
        const double step[] = {(k ^ k >> 1) & 1, k >> 1 & 1, k >> 2};
        Point x = {0};
        for (int a = 0; a < dim && a < 3; a++) {
            point[k][a] = low[a] + side * (k == corners ? 0.5 : step[a]);
            x[a] = s->gauge.origin[a] + s->gauge.unit * point[k][a];
        }
        is_outside =
            solid_depth(s->order->solid, x) < -side * s->gauge.unit; /* the centre is last */
        size[k] = size_near(s, x) / s->gauge.unit;
        least = size[k] > 0 ? fmin(least, size[k]) : least;
        most = size[k] > 0 ? fmax(most, fmin(size[k], 4)) : most;
    }
    const bool is_coarse =
        depth < 6 - dim || side > 8 * least || (side > least && most > even_enough * least);
    if (!is_coarse || is_outside || depth == DEEPEST || s->cells > MOST_CELLS || failed(s->scope)) {
        for (int k = 0; k < corners; k++)
            size[k] = size[k] > 0 ? fmin(size[k], 4) : fmin(least, 4);
        s->cells += is_outside ? 0 : cells_per_box[dim] * pow(side / fmin(least, 4), dim);
        s->has_tiny_cells |= !is_outside && least < tiny_size;
        s->largest = fmax(s->largest, isfinite(least) ? most : 0);
        write_leaf(s, corners, point, size);
        return;
    }
    for (int k = 0; k < corners; k++) {
        Point next = {0};
        bool is_inside = true;
        for (int a = 0; a < dim && a < 3; a++) {
            next[a] = low[a] + (k >> a & 1) * side / 2;
            is_inside &= next[a] <= place(s, a, s->order->solid->high[a]) + overhang;
        }
        if (is_inside)
            write_sizes(s, next, side / 2, depth + 1);
    }
}

bool write_gmsh_script(Scope *scope, FILE *out, const MeshOrder *order, CadFiles *files) {
    const Solid *solid = order->solid;
    Script s = {
        .scope = scope, .out = out, .order = order, .gauge = gauge_for(solid), .files = files};
    fputs("SetFactory(\"OpenCASCADE\");\n", out);
    write_model(&s);
    write_periodic_sides(out, order,
                         (Point){place(&s, 0, solid->high[0]), place(&s, 1, solid->high[1]),
                                 place(&s, 2, solid->high[2])});
    if (order->grading > 0)
        write_grading(out, order, order->size / s.gauge.unit);
    if (order->size > 0) {
        s.largest = order->size / s.gauge.unit;
        s.cells = cells_per_box[solid->dim];
        for (int a = 0; a < solid->dim; a++)
            s.cells *= (solid->high[a] - solid->low[a]) / order->size;
    } else {
        fputs("View \"size\" {\n", out);
        write_sizes(&s, (Point){-0x1p-10, -0x1p-10, solid->dim == 3 ? -0x1p-10 : 0}, 2 + 0x1p-8, 0);
        fputs("};\nBackground Mesh View[0];\nMesh.MeshSizeExtendFromBoundary = 0;\n", out);
    }
    fprintf(out,
            "Mesh.MeshSizeMax = %.17g;\nMesh.MeshSizeFromPoints = 0;\nMesh.MeshSizeFromCurvature = "
            "%d;\nMesh.ElementOrder = %d;\nMesh.Binary = 1;\n",
            s.largest, order->edges_per_turn, order->is_curved ? 2 : 1);
    if (s.has_tiny_cells)
        fprintf(out, "Mesh.RandomFactor = %g;\n", gentle_shake);
    if (s.cells > MOST_CELLS)
        return refuse(scope,
                      "this size asks Gmsh for more than the limit of %d cells; check its unit, or "
                      "use refine",
                      MOST_CELLS);
    return (s.largest > 0 || refuse(scope, "the size must be positive")) && !failed(scope);
}
