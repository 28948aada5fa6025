/* libFuzzer's entry to the parsers. The environment variable FUZZ_TARGET names one of them. */
#include "cli/request.h"
#include "discrete/thin.h"
#include "expr/calculus.h"
#include "expr/evaluate.h"
#include "expr/expr.h"
#include "expr/parse.h"
#include "expr/ranges.h"
#include "fd/formulas.h"
#include "io/formats/formats.h"
#include "io/formats/market.h"
#include "io/formats/record_file.h"
#include "run/discretizations.h"
#include "run/task.h"

#include <stdlib.h>
#include <string.h>

static void fuzz_expression(Scope *scope, Bytes bytes) {
    const Source source = {bytes.data, "input", 1, 1};
    Names names = {pool_create(scope), .dim = 3};
    const Expr e =
        strchr(bytes.data, '=') ? parse_equation(&names, source) : parse_expression(&names, source);
    const Expr slope = expr_partial(names.pool, expr_expand_fluxes(names.pool, e, NULL), VAR_X);
    Evaluator *evaluator = point_evaluator(scope, names.pool, &slope, 1);
    if (evaluator)
        evaluate_point(evaluator, (double[VAR_COUNT]){0.3, 0.5, 0.7});
    Ranger *ranger = failed(scope) ? NULL : ranger_create(scope, names.pool, e);
    const Ranges box = {.of = {{-1, 2}, {0, 1}, {1, 1}}};
    if (ranger)
        mean_over(
            &(Averager){.ranger = ranger, .axes = 3, .series = 0, .tolerance = 1e-2, .budget = 16},
            &box);
}

/* Goes as far as the assembly of a tiny grid. Data files are left to their own targets. */
static void fuzz_problem(Scope *scope, Bytes bytes) {
    Settings settings = {.file_name = "input"};
    Model model;
    Request request;
    settings.value[OPT_PROBLEM] = (Source){settings.file_name, "input", 0, 1};
    if (!file_decode(scope, "input", &bytes) || strchr(bytes.data, '@') ||
        !keyfile_parse(scope, bytes.data, "input", &settings.file) ||
        !settings_add_file(scope, &settings))
        return;
    if (is_given(&settings, OPT_MESH) || is_given(&settings, OPT_GEOMETRY))
        return;
    settings.value[OPT_N] = (Source){"3", "input", 0, 1};
    settings.value[OPT_REFINE].text = NULL;
    if (!read_request(scope, &settings, &request) || !pose_model(scope, &request, &model))
        return;
    const int dim = model.problem->dim;
    if (!model.problem->is_on_mesh)
        model.resolution = (Resolution){.cells = {5, dim > 1 ? 5 : 0, dim > 2 ? 2 : 0}};
    Discrete *d = discretize_whole(scope, &model);
    double *u = d ? NEW(scope, double, d->size) : NULL,
           *rhs = d ? NEW(scope, double, d->size) : NULL;
    LinearSystem linear;
    if (u && rhs)
        discrete_linearise(scope, d, u, &linear, rhs);
    if (u && !failed(scope))
        find_thin(scope, model.problem, &model.resolution, &(ThinFeature){0});
}

static void fuzz_field(Scope *scope, Bytes bytes, const FieldFormat *format);

static void fuzz_matrix(Scope *scope, Bytes bytes) {
    Market m;
    if (bytes.size % 2)
        fuzz_field(scope, bytes, &mtx_format);
    else if (market_parse(scope, "input", bytes, false, &m) && m.rows == m.columns &&
             m.rows < 10000)
        csr_from_entries(scope, m.rows, m.entries, m.count);
}

static void fuzz_field(Scope *scope, Bytes bytes, const FieldFormat *format) {
    const char *named = format->is_array ? "2" : "u", *field = bytes.size % 3 ? NULL : named;
    Nodal nodal;
    if (!parse_field(scope, (DataFile){"input", bytes, .field = field}, format, &nodal))
        return;
    volatile double last = nodal.sample ? 0 : nodal.values[nodal_size(&nodal) - 1];
    if (nodal.node[0] || nodal.sample)
        last = nodal_at(&nodal, (double[]){0.5, 0.5, 0.5});
    (void)last;
}

/* Its reader takes a path, as a checkpoint may be too large to hold. */
static void fuzz_checkpoint(Scope *scope, Bytes bytes) {
    enum { HEAD = 256, SIZE = 3 };
    double head[HEAD], values[SIZE];
    const RecordColumns columns = {
        SIZE, (Label[]){1, 0, 3}, (unsigned char[SIZE]){0}, (double[]){1}, 1, {values}};
    FILE *file = tmpfile();
    if (!file || fwrite(bytes.data, 1, bytes.size, file) != bytes.size || fflush(file))
        abort();
    records_read(scope, text_format(scope, "/dev/fd/%d", fileno(file)),
                 (RecordHead){"pdesolve checkpoint", 1, head, HEAD}, &columns, &(size_t){0});
    fclose(file);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *target = getenv("FUZZ_TARGET");
    Context context = {.byte_limit = 1 << 29};
    Scope scope = {&context, NULL};
    const Bytes bytes = {calloc(size + 1, 1), size};
    if (!target || !bytes.data)
        abort();
    memcpy(bytes.data, data, size);
    if (strcmp(target, "expression") == 0)
        fuzz_expression(&scope, bytes);
    else if (strcmp(target, "problem") == 0)
        fuzz_problem(&scope, bytes);
    else if (strcmp(target, "matrix") == 0)
        fuzz_matrix(&scope, bytes);
    else if (strcmp(target, "checkpoint") == 0)
        fuzz_checkpoint(&scope, bytes);
    else if (strcmp(target, "inp") == 0)
        parse_abaqus(&scope, (DataFile){.name = "input", .bytes = bytes});
    else if (strcmp(target, "vtu") == 0 && size % 2)
        vtu_format.read(&scope,
                        (DataFile){.name = "input", .bytes = bytes, .mesh = &(Mesh *){NULL}},
                        &(Nodal){0});
    else if (strcmp(target, "msh") == 0 && size % 2)
        parse_gmsh(&scope, (DataFile){.name = "input", .bytes = bytes});
    else if (strcmp(target, "msh") == 0 || strcmp(target, "vtu") == 0)
        fuzz_field(&scope, bytes, *target == 'm' ? &msh_format : &vtu_format);
    else if (strcmp(target, "columns") == 0)
        fuzz_field(&scope, bytes, memchr(data, ',', size) ? &csv_format : &dat_format);
    else
        fuzz_field(&scope, bytes, strcmp(target, "npy") == 0 ? &npy_format : &vtk_format);
    scope_free(&scope);
    free(bytes.data);
    return 0;
}
