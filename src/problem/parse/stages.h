/* The stages by which create.c reads a problem. None calls a later one. */
#pragma once

#include "expr/calculus.h"
#include "problem/parse/text.h"

/* data.c: the files of nodal data that a problem reads, as @FILE or @FILE:NAME. */
typedef struct {
    const ProblemText *text;
    Problem *problem;
    const Names *names;
    Nodal *data[MAX_DATA_FILES];
    Source source[MAX_DATA_FILES];
    bool has_complex;
} DataFiles;

/* `name` picks a field, unless it is NULL. */
Value data_value(DataFiles *files, Source source, const char *name);
/* The same for a field that may be missing: false, with no error. */
bool optional_data(DataFiles *files, Source source, const char *name, Value *value);

/* Gives coordinates to the data that has none, and checks that all of it covers the domain. */
bool place_data(DataFiles *files);

/* domain.c: the box and its grid: the keys domain, n and map-x, map-y, map-z. */

/* Sets the cell counts. Returns how many the text gives; 0 after an error. */
int read_cells(Names *names, Source source, Problem *problem);
bool read_maps(Names *names, const ProblemText *text, Problem *problem);

/* shapes.c: the shapes of a geometry and of its parts. Each is NULL after an error. */

const Solid *parse_solid(Names *names, const ProblemText *text, Source source);
/* `a` may be NULL. */
const Solid *join_solids(Scope *scope, Source source, const Solid *a, const Solid *b);
/* 1 if it is not given. */
double read_scale(Names *names, Source source);

/* seams.c: what the conditions and the shapes ask of a mesh, before it is refined. */

/* The points that conditions name. */
bool list_points(Names *names, const ProblemText *text, MeshOrder *order);
/* Opens the slits, gives each part the group of its outer boundary, and opens the inner faces
 * across which a condition lets the unknowns jump. `order` is NULL for a mesh from a file. */
bool open_seams(const Names *names, const ProblemText *text, const MeshOrder *order, Mesh *mesh);

/* geometry.c: the keys mesh, geometry, part, scale, size and refine. */

/* Reads or makes the mesh, and sets the dimension and the bounds from it. */
bool read_mesh(Names *names, const ProblemText *text, Problem *problem);
/* 0 if it is not given, or after an error. */
int read_refinements(Names *names, Source source);

/* axes.c: an axis is a side that diffusion never reaches, such as r = 0 of a cylinder: there the
 * equation is like u'' + (p / r) u' with p >= 1. A bounded solution takes no condition on it. It is
 * found from the equation, so a form that is typed by hand has one too. */
/* Checks the box, and gives a full turn its period. */
bool settle_coordinates(const ProblemText *text, Problem *problem);
/* An equation times the metric, which leaves its divergences in flux form. */
Expr with_metric(const Problem *problem, Expr equation, Source source);

/* `equations` are in the order of the unknowns. */
bool find_axes(Problem *problem, const Expr *equations);
/* Does a condition that was typed for an axis hold there anyway? If not, it warns or refuses. */
bool suits_axis(const Problem *problem, int side, Expr condition, Source source);

/* places.c: reads a WHERE: a side, a group of the mesh, or a test of x, y and z. */
bool parse_place(Names *names, const Problem *problem, Source source, Place *place);
/* The same for a condition, which holds on both sides of inner faces. */
bool parse_two_sided_place(Names *names, const Problem *problem, Source source, Place *place);
/* Splits WHERE: CONDITIONS. */
bool split_on(Scope *scope, Source on, Source *where, Source *conditions);
/* Is it the call of that name? If so, it gives up to three arguments, and returns their count. */
int split_call(Scope *scope, Source source, const char *name, Source argument[3]);
/* Of the groups with this name or number, those whose dimension is nearest to `dim`, and lower if
 * it can be. NULL if there are none. */
const bool *find_groups(Scope *scope, const Mesh *mesh, const char *text, int dim);
/* Marks the labels of a group of cells. NULL after an error. */
const bool *labels_of_group(Scope *scope, const Mesh *mesh, Source name);
/* That of the group of the opened faces between two groups, on the side of the first. */
const char *name_of_seam(Scope *scope, Source near, Source far);
/* 1 in the cells of a group, and 0 elsewhere. */
Expr cells_of_group(const Problem *problem, Source name);

/* known.c: the names of the unknowns, and the known functions that are given for them. */
bool read_unknowns(Scope *scope, Source source, Problem *problem);

/* Gives each unknown two fields. */
bool make_complex(Names *names, Problem *problem);

/* Reads 'a = ...; b = ...', a vector with a part for each unknown, or for one unknown a scalar.
 * What is not given stays as it is. `rates` takes 'a_t = ...', and may be NULL. */
bool read_known_functions(Names *names, Source source, Expr *values, Expr *rates);
/* An expression in x, y, z and t. */
Expr read_known_function(Names *names, Source source);

/* Has it an = that is no part of a comparison? */
bool is_assignment(const char *text);

/* rates.c: the terms in u_t and u_tt. They are taken out of the equations, which leaves a steady
 * problem at each t, and the coefficients of  inertia u_tt + capacity u_t + (the steady equation) =
 * 0. */
/* T, [t0,T] or steady. */
bool read_time(Names *names, const ProblemText *text, Problem *problem);

/* In time, makes each root of an unknown 0 where its argument is negative. */
Expr continue_roots(Problem *problem, Expr e);
/* Divides an equation by a coefficient of its highest rate that depends on u or t, unless that can
 * be taken at the nodes. For a steady problem it drops the rates. */
Expr prepare_rates(Problem *problem, Expr equation);
/* Returns equation number `index` without its rates, and keeps the whole of it. */
Expr take_out_rates(Problem *problem, int index, Expr equation);
/* Sets the coefficients, once the equations have their unknowns and their signs. */
bool settle_rates(Problem *problem, bool may_have_none);

/* spikes.c: point sources: the terms of an equation in delta(). */
/* Returns equation number `index` without them, and adds them to the problem's list. */
Expr take_out_sources(Problem *problem, int index, Expr equation, Source source);
/* Refuses a delta() anywhere else. */
bool check_no_delta_is_left(const Problem *problem);

/* sides.c: the conditions on the sides of a box, and on the edge of a region. */
bool is_periodic_text(Source source);
bool is_typed_periodic(const ProblemText *text, int side);
bool read_periodic(const ProblemText *text, Problem *problem);
/* For one unknown on a grid. It reads the periodic sides too. */
bool read_sides(Names *names, const ProblemText *text, Problem *problem);

/* parts.c: the conditions of a problem on a mesh, by the parts of its boundary. The first part is
 * `boundary`, or else the default: it fills in what the others leave open. The sides follow, then
 * each `on`, and then the axes. Where two meet, the later wins. */
bool read_parts(Names *names, const ProblemText *text, const Expr *manufactured, Problem *problem);

/* equation.c: reads the equations. Reads the equation and the conditions, and adds manufactured
 * sources. */
bool read_equation(Names *names, const ProblemText *text, Problem *problem);

/* measures.c: reads the numbers that the user computes from the solution. */
/* The DomainCall outside measures, where only in() has a meaning. Its domain is the problem. */
Value group_call(Names *names, Mention mention, const Arguments *args);

/* Reads the measures, the fields and `until`. `names` must have room for a definition for each. */
bool read_results(Names *names, const ProblemText *text, Problem *problem);

/* derived.c: the fields that the user makes from the solution. They are declared before the
 * measures and read after them, so that each may use the other. */

/* Splits NAME = EXPRESSION. */
bool split_named(Scope *scope, Source source, const char *example, Source *name, Source *value);
bool declare_fields(Names *names, const ProblemText *text);
bool read_fields(Names *names, const ProblemText *text, Problem *problem);

/* All that may be read off a solution at a point. */
#define VARS_READABLE                                                                              \
    (VARS_KNOWN | VAR_BIT(VAR_LABEL) | VAR_BIT(VAR_U) | VARS_GRADIENT | VAR_BIT(VAR_UT))

/* In a steady state the rates are 0. */
static inline Expr readable(const Problem *problem, Expr e, const char *user) {
    e = expr_expand_fluxes(problem->pool, e, user);
    return problem->evolution.order ? e : expr_without(problem->pool, e, VARS_RATE);
}

/* eigenvalue.c. The name is NULL if none stands for the eigenvalue. */
const char *eigenvalue_name(const ProblemText *text, const Problem *problem);
bool read_eigenvalue(Names *names, const ProblemText *text, Problem *problem);
