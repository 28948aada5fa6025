/* Incomplete factors as a preconditioner, plain or modified. */
#include "linalg/incomplete.h"
#include "base/text.h"
#include "linalg/compact.h"
#include "linear/solver.h"

bool incomplete_setup(Solver *solver) {
    Scope *scope = solver->scope;
    const Method *method = &solver->method;
    const char *name = precond_kinds[method->precond].choice.name;
    const bool definite = method_traits(method) & NEEDS_SYMMETRY;
    const IncompleteOptions options = {
        .drop_tolerance = method->fills ? method->drop_tolerance : HUGE_VAL,
        .keeps_row_sums = method->precond == PRECOND_MIC || method->precond == PRECOND_MILU,
        .sign = definite ? operator_sign(solver->a) : 0};
    IncompleteFactors f;
    Compact compact;
    if (!operator_compact(scope, solver->a, &compact) ||
        !incomplete_factors(scope, compact.matrix, options, &f))
        return false;
    if (isinf(f.shift))
        return refuse(
            scope, "%s meets a bad pivot in row %d, and no shift mends it%s; try --solver direct",
            name, f.bad_row + 1, definite ? ", as the matrix is not definite" : "");
    if (f.bad_row >= 0) {
        warn(scope, "%s met a bad pivot in row %d, so the diagonal was shifted by %g times itself",
             name, f.bad_row + 1, f.shift);
        solver->details = text_format(scope, ", shift %g", f.shift);
    }
    solver->inverse = f.inverse;
    if (method->fills)
        solver->details = text_format(scope, "%s, drop tolerance %g, %.3g times the entries",
                                      solver->details, options.drop_tolerance,
                                      (double)f.entries / (double)csr_count(compact.matrix));
    return !failed(scope) && compact_lift(scope, &compact, &solver->inverse);
}
