#include "io/formats/gmsh_script.h"

/* Each piece of a low side goes with the one whose bounding box is its own, shifted. */
void write_periodic_sides(FILE *out, const MeshOrder *order, const Point high) {
    const char *kind = order->solid->dim == 2 ? "Curve" : "Surface";
    for (int a = 0; a < order->solid->dim; a++) {
        if (!order->periodic[a])
            continue;
        fprintf(out, "shift() = {0, 0, 0}; shift(%d) = %.17g; all() = %s{:};\n", a, high[a], kind);
        fprintf(out,
                "For i In {0 : #all() - 1}\n"
                " b() = BoundingBox %s{all(i)};\n"
                " If (Fabs(b(%d)) + Fabs(b(%d)) < 1e-5)\n"
                "  For j In {0 : #all() - 1}\n"
                "   o() = BoundingBox %s{all(j)}; gap = 0;\n"
                "   For k In {0 : 5}\n"
                "    gap += Fabs(o(k) - b(k) - shift(k %% 3));\n"
                "   EndFor\n"
                "   If (gap < 1e-5)\n"
                "    Periodic %s{all(j)} = {all(i)} Translate{shift(0), shift(1), shift(2)};\n"
                "   EndIf\n"
                "  EndFor\n"
                " EndIf\n"
                "EndFor\n",
                kind, a, a + 3, kind, kind);
    }
}

/* A straight curve may be one edge, and a circle gets twelve: its length is 2.22 times the diagonal
 * of its box. Curves whose edges are alike to a factor of 2 share a field of distances. */
void write_grading(FILE *out, const MeshOrder *order, double size) {
    static const double growth[] = {[2] = 0.25, [3] = 0.6}; /* of the size, with the distance */
    enum { OCTAVES = 14, AT_TIP = 256 };                    /* by which the cells shrink at a tip */
    const double slope = order->grading * growth[order->solid->dim];
    fprintf(out,
            "all() = Curve{:}; octave() = {};\n"
            "For i In {0 : #all() - 1}\n"
            " b() = BoundingBox Curve{all(i)}; long = Mass Curve{all(i)};\n"
            " bent = long / Sqrt((b(3) - b(0))^2 + (b(4) - b(1))^2 + (b(5) - b(2))^2) - 1;\n"
            " edge = %g * long / (1 + 11 * Sqrt(Min(Max(bent / 1.22, 0), 1)));\n"
            " octave(i) = long > 1e-6 ? Min(Floor(Log(%.17g / edge) / Log(2)), %d) : 0;\n"
            "EndFor\n"
            "fields() = {};\n"
            "For k In {1 : %d}\n"
            " near() = {};\n"
            " For i In {0 : #all() - 1}\n"
            "  If (octave(i) == k)\n"
            "   near() += all(i);\n"
            "  EndIf\n"
            " EndFor\n"
            " If (#near())\n"
            "  Field[2 * k] = Distance; Field[2 * k].CurvesList = {near()};\n"
            "  Field[2 * k + 1] = Threshold; Field[2 * k + 1].InField = 2 * k;\n"
            "  Field[2 * k + 1].SizeMin = %.17g / 2^k; Field[2 * k + 1].SizeMax = %.17g;\n"
            "  Field[2 * k + 1].DistMin = 0; Field[2 * k + 1].DistMax = %.17g * (1 - 1 / 2^k);\n"
            "  fields() += 2 * k + 1;\n"
            " EndIf\n"
            "EndFor\n"
            "For i In {0 : #tips() - 1 : 2}\n"
            " Field[100 + i] = MathEval; fields() += 100 + i;\n"
            " Field[100 + i].F = Sprintf(\"%.17g + %g * Sqrt((x - (%%.17g))^2 + (y - "
            "(%%.17g))^2)\", tips(i), tips(i + 1));\n"
            "EndFor\n"
            "If (#fields())\n"
            " Field[1] = Min; Field[1].FieldsList = {fields()}; Background Field = 1;\n"
            "EndIf\n",
            order->grading, size, OCTAVES, OCTAVES, size, size, size / slope, size / AT_TIP,
            2 * slope);
}
