/* Bounds of an expression over a box, which tell where samples may miss something. */
#pragma once

#include "base/numeric.h"
#include "expr/node.h"

/* After x, y and z. The one value stands for any unknown. */
enum { SLOT_T = 3, SLOT_U, SLOT_LABEL, SLOT_COUNT };

typedef struct {
    Interval of[SLOT_COUNT];
} Ranges;

typedef struct {
    Interval values;
    unsigned jumps, sharp; /* bits of the slots along which it may jump, or change fast */
    unsigned varies;       /* and of all those that it depends on within the box */
    double spread;         /* of the arguments that cause either; it shrinks with the box */
} Enclosure;

typedef struct Ranger Ranger;

/* The expression must hold no flux. Variables that have no slot may take any value. */
Ranger *ranger_create(Scope *scope, const Pool *pool, Expr e);
bool is_long(const Ranger *ranger);
/* So many looks, or fewer for a very long formula. */
int affordable(const Ranger *ranger, int looks);
/* Allows a long formula half the time that its values at so many points take. Searches that
 * heed is_spent then end early. */
void limit_work(Ranger *ranger, double points);
bool is_spent(const Ranger *ranger);
Enclosure enclose(Ranger *ranger, const Ranges *box);
double value_at_centre(Ranger *ranger, const Ranges *box);

/* The pool's extent at its present time, with any unknown and any label. */
Ranges whole_extent(const Pool *pool);

static inline bool is_settled(Enclosure e) {
    return !(e.jumps | e.sharp);
}

typedef struct {
    int slot;
    Ranges box[2];
    Enclosure within[2];
} Halves;

/* Along that one of some slots which settles the most. */
Halves halve(Ranger *ranger, const Ranges *box, unsigned slots);

/* The size of its values within the box, to a factor of 10; or less. 0 if they have no bound. */
double attained_size(Ranger *ranger, const Ranges *whole);
/* From now on, a value is not looked for if it is less than a millionth of that size, which it
 * returns. */
double ignore_tails(Ranger *ranger, const Ranges *whole);
/* Looks for a value that lies well outside those that were `seen`. It shrinks the box around it. */
bool find_unseen(Ranger *ranger, Ranges *box, Interval seen);

/* The largest parts of some expressions that use only `allowed` variables, and one of `wanted`.
 * Returns their count, which is at most `room`. */
int largest_parts(const Pool *pool, const Expr *roots, int count, VarSet allowed, VarSet wanted,
                  Expr *parts, int room);

/* outline.c: the formula within a box, with a number for each factor that is negligible there, or
 * settled in any cell of these widths. It is rough in the same places, and cheap. If it would not
 * be shorter, or after an error, this is the ranger itself. With no widths, only what is constant
 * is dropped, and the values stay. */
Ranger *outline_within(Scope *scope, Ranger *ranger, const Ranges *box, const double widest[3]);

/* A formula within ever smaller boxes. It is shortened for each when that is first needed, and its
 * values stay. The outermost has a ranger from the start. */
typedef struct Shortening {
    struct Shortening *outer;
    Scope *scope;
    Ranges box;
    Ranger *ranger;
} Shortening;

Ranger *shortened(Shortening *s);
/* A formula so short gets no outline. */
bool is_short(const Ranger *ranger);

/* jumps.c: finds where an expression jumps. Its derivative there is a point source, which the rules
 * of calculus would lose. A test alone is no jump: if(x < 0, -x, x) is continuous. */
/* Looks along many lines through the pool's extent, with arbitrary values for the unknowns. */
bool find_jump(Pool *pool, Expr e, int axis, double point[3]);

/* Does it hold a test of the unknown, so that it may jump wherever u crosses some value? */
bool tests_the_unknown(Pool *pool, Expr e);

/* Does it read data from a file? */
bool reads_data(const Pool *pool, Expr e);

/* means.c: the mean of an expression over a box, whatever thin layers or narrow peaks it has there.
 */
enum { NO_SERIES = -1 };

typedef struct {
    Ranger *ranger;
    unsigned axes; /* bits of those that it depends on */
    int series;    /* the axis along which the mean is harmonic */
    double tolerance;
    double floor;  /* a value below this counts for nothing */
    int budget;    /* about how many boxes may be left open at once */
    bool is_quick; /* a curved jump is followed only roughly, as its errors cancel from cell to cell
                    */
} Averager;

double mean_over(const Averager *averager, const Ranges *box);
