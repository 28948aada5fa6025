#include "expr/definitions.h"

#include <string.h>

#include "base/numeric.h"
#include "expr/lexer.h"

/* Definitions that each call the one before twice would take for ever. */
enum { MAX_CALLS = 200000 };

bool read_definition_head(Scope *scope, Source head, Definition *definition) {
    const char *open = strchr(head.text, '('), *last = head.text + strlen(head.text) - 1;
    *definition = (Definition){.name = head.text};
    if (!open || *last != ')')
        return true;
    Source part[MAX_ARGUMENTS + 1];
    const int count =
        source_split(scope, source_part(scope, head, open + 1, (size_t)(last - open - 1)), ',',
                     part, COUNT_OF(part));
    const char **arguments = NEW(scope, const char *, MAX_ARGUMENTS);
    if (count > MAX_ARGUMENTS)
        return refuse_at(scope, head, open, "a definition takes %d arguments at most",
                         MAX_ARGUMENTS);
    for (int k = 0; arguments && k < count; k++) {
        bool is_repeated = false;
        for (int earlier = 0; earlier < k; earlier++)
            is_repeated |= strcmp(arguments[earlier], part[k].text) == 0;
        if (is_repeated || !is_name(part[k].text) || strcmp(part[k].text, "i") == 0)
            return refuse_at(scope, part[k], part[k].text,
                             is_repeated ? "each argument needs a name of its own"
                                         : "this cannot be the name of an argument");
        arguments[k] = part[k].text;
    }
    *definition = (Definition){.name = text_trimmed(scope, head.text, (size_t)(open - head.text)),
                               .arguments = arguments,
                               .argument_count = count};
    return !failed(scope);
}

Definition *definition_named(const Names *names, const char *name) {
    for (int k = 0; k < names->definition_count; k++)
        if (strcmp(name, names->definitions[k].name) == 0)
            return &names->definitions[k];
    return NULL;
}

const Value *argument_named(const Names *names, const char *name) {
    const Definition *called = names->call.definition;
    for (int k = 0; called && k < called->argument_count; k++)
        if (strcmp(name, called->arguments[k]) == 0)
            return &names->call.arguments->value[k];
    return NULL;
}

const char *argument_within(const Names *names, const char *name) {
    const char *mark = strrchr(name, '_');
    const char *stem = mark ? text_trimmed(names->pool->scope, name, (size_t)(mark - name)) : NULL;
    return stem && argument_named(names, stem) ? stem : NULL;
}

/* The text sees its own arguments, and not those of its caller. */
static Value parse_text(Names *names, const Vocabulary *words, Definition *definition,
                        const Arguments *args) {
    const Call caller = names->call;
    names->call = (Call){definition, args};
    definition->state = DEFINITION_OPEN;
    const Value value = grammar_expression(words, definition->source);
    definition->state = DEFINITION_PARSED;
    names->call = caller;
    return value;
}

Value plain_definition(Names *names, const Vocabulary *words, Definition *definition) {
    if (definition->state == DEFINITION_NEW && !definition->argument_count) {
        const int outer = names->dim_needed;
        names->dim_needed = 0;
        definition->value = parse_text(names, words, definition, NULL);
        definition->dim_needed = names->dim_needed;
        names->dim_needed = outer;
    }
    names->dim_needed = max_int(names->dim_needed, definition->dim_needed);
    return definition->value;
}

Value call_definition(Names *names, const Vocabulary *words, Definition *definition,
                      Mention mention, const Arguments *args) {
    Scope *scope = names->pool->scope;
    const int wanted = definition->argument_count;
    if (args->count != wanted)
        refuse_at(scope, mention.source, mention.at, "%s() takes %d argument%s, not %d",
                  mention.name, wanted, wanted == 1 ? "" : "s", args->count);
    else if (definition->state == DEFINITION_OPEN)
        refuse_at(scope, mention.source, mention.at, "'%s' is defined in terms of itself",
                  mention.name);
    else if (++names->calls > MAX_CALLS)
        refuse_at(scope, mention.source, mention.at,
                  "the definitions call each other more than the limit of %d times", MAX_CALLS);
    return failed(scope) ? scalar_value(ZERO) : parse_text(names, words, definition, args);
}
