#include "cli/commands.h"
#include "cli/variation.h"
#include "cli/view.h"

typedef struct {
    Invocation call;
    const Tabulation *tabulation;
    Variations variations;
    Sheet sheet;
} Table;

static void report_values(Table *table, int run, const Record *summary) {
    const Variations *v = &table->variations;
    Report *report = table->call.report;
    Record row = LOCAL_RECORD(summary->scope), object = LOCAL_RECORD(summary->scope);
    variation_record(v, run, &row);
    if (report->format == FORMAT_JSON) {
        record_add(&object, (Field){"vary", FIELD_RECORD, .records = &row, .length = 1});
        for (int f = 0; f < summary->count; f++)
            record_add(&object, summary->fields[f]);
        report_row(report, "runs", &object);
    }
    for (const char *const *key = table->tabulation->columns; *key; key++)
        if (record_find(summary, *key) && !record_find(&row, *key))
            record_add(&row, *record_find(summary, *key));
    record_offer(&row, summary);
    if (!run && !(check_columns(report->scope, report->columns, &row, NULL) &&
                  check_view(report->scope, table->call.settings, &row)))
        return;
    if (run % v->abscissa->count == 0) {
        const char *label = variation_label(report->scope, v, run, false);
        sheet_begin_series(&table->sheet, label);
        if (v->key_count > 1) {
            report_break(report);
            report_note(report, "%s", label);
        }
    }
    if (report->format != FORMAT_JSON)
        report_row(report, "runs", &row);
    variation_unify(v, run, &row);
    sheet_add(&table->sheet, &row);
}

/* The columns that have a number in the first run. */
static bool plot_table(const Table *table) {
    Scope *scope = table->call.scope;
    const Variations *v = &table->variations;
    Record drawn = LOCAL_RECORD(scope);
    for (const char *const *key = table->tabulation->drawn; *key; key++) {
        const SheetColumn *column = sheet_column(&table->sheet, *key);
        if (column && !isnan(column->values[0]) && (!drawn.count || table->sheet.series_count < 3))
            record_number(&drawn, *key, 0);
    }
    if (!drawn.count)
        record_number(&drawn, table->tabulation->drawn[0], 0);
    return plot_view(scope, table->call.settings, &table->sheet,
                     view_of_fields(scope, table->tabulation->name,
                                    table->sheet.columns[v->abscissa - v->keys].key, &drawn));
}

int tabulate(Invocation call, const Tabulation *tabulation) {
    Scope *scope = call.scope;
    Settings shared = *call.typed;
    Table table = {call, tabulation, .sheet.scope = scope};
    shared.file = call.settings->file;
    shared.file_name = call.settings->file_name;
    if (!variations_read(scope, call.settings, &shared, &table.variations))
        return 0;
    for (OptionId id = OPT_SPECTRUM; id <= OPT_SYMBOL; id++)
        warn_ignored(scope, call.settings, id, "--vary gives one row for each run");
    for (OptionId id = OPT_EXPORT_MATRIX; id <= OPT_EXPORT_RHS; id++)
        warn_ignored(scope, call.settings, id, "--vary gives one row for each run");
    call.report->fills_gaps = true;
    for (int run = 0; run < table.variations.runs && !failed(scope) && !interrupted(scope); run++) {
        WORK_SCOPE(work, scope);
        Settings settings;
        Record summary = LOCAL_RECORD(&work);
        if (variation_settings(&work, &table.variations, run, &settings) &&
            tabulation->summarise(&work, &settings, &summary))
            report_values(&table, run, &summary);
        else
            advise(scope, text_format(scope, "\nin the run with %s",
                                      variation_label(scope, &table.variations, run, true)));
    }
    if (!failed(scope) && report_finish(call.report, NULL) && table.sheet.rows &&
        is_given(call.settings, OPT_PLOT))
        plot_table(&table);
    return 0;
}
