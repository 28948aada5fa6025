#include "io/formats/gmsh_data.h"

#include "base/numeric.h"

#include <stdlib.h>
#include <string.h>

/* It is three lists of tags, as text: names, real numbers and whole numbers. */
DataHead read_data_head(GmshCursor *c) {
    const char *name = "";
    long long whole[3] = {0};
    for (int list = 0; list < 3; list++) {
        const size_t count = checked_count(c, read_text_whole(c), 2);
        end_line(c);
        for (size_t k = 0; k < count && !failed(c->scope); k++) {
            const char *line = read_line_text(c);
            name = !list && !k ? line : name;
            if (list == 2 && k < 3)
                whole[k] = strtoll(line, NULL, 10);
        }
    }
    return (DataHead){name, whole[0], whole[1], whole[2]};
}

static void begin_step(View *view, long long step, size_t points) {
    view->step = step;
    for (size_t node = 0; view->values && node < points; node++)
        view->values[node] = MISSING;
}

double *values_for(Scope *scope, NodeData *data, DataHead head, size_t points) {
    size_t k = 0;
    while (k < data->arrays.count && strcmp(data->arrays.item[k].name, head.name) != 0)
        k++;
    if (k == data->arrays.count) {
        double *values = head.components == 1 ? NEW(scope, double, points) : NULL;
        if (!(data->views = scope_grow(scope, data->views, k, &data->capacity, sizeof(View))) ||
            !add_array(scope, &data->arrays,
                       (NamedArray){.name = head.name, .values = values, .count = points}, true,
                       (double)head.components))
            return NULL;
        data->views[k] = (View){.values = values};
        begin_step(&data->views[k], head.step, points);
    }
    View *view = &data->views[k];
    if (head.components != 1)
        return NULL;
    view->has_earlier_steps |= head.step != view->step;
    if (head.step > view->step)
        begin_step(view, head.step, points);
    return head.step == view->step ? view->values : NULL;
}

void warn_of_steps(Scope *scope, DataFile file, const NodeData *data) {
    const NamedArray *chosen = chosen_array(file, &data->arrays);
    const View *view = chosen ? &data->views[chosen - data->arrays.item] : NULL;
    if (view && view->has_earlier_steps)
        warn(scope, "%s: '%.40s' has several time steps; the last is read, which is step %lld",
             file.name, chosen->name, view->step);
}
