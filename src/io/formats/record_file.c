#include "io/formats/record_file.h"

#include "base/team.h"
#include "io/output.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { CHUNK = 1 << 14, LINE_ROOM = 80 }; /* records in one message; bytes of the first line */
enum { HEAD, COLUMNS, RECORDS, COUNTS };

typedef union {
    uint64_t whole;
    double number;
    unsigned char byte[sizeof(uint64_t)];
} Word;

/* The file is NULL but for the leader. */
typedef struct {
    Scope *scope;
    const char *path;
    FILE *file;
    uint64_t hash;
} Stream;

/* Between this machine's order of bytes and the file's, either way. */
static Word turned(Word word) {
    Word other = {0};
    for (size_t k = 0; k < sizeof word; k++)
        other.whole |= (uint64_t)word.byte[k] << CHAR_BIT * k;
    return other;
}

/* Changes the words. */
static void put(Stream *s, Word *words, size_t count) {
    if (!s->file)
        return;
    for (size_t k = 0; k < count; k++) {
        s->hash = scramble(s->hash + words[k].whole + 1);
        words[k] = turned(words[k]);
    }
    fwrite(words, sizeof *words, count, s->file);
}

static bool refuse_damage(const Stream *s) {
    return refuse(s->scope, "%s is damaged or cut short", s->path);
}

/* All members get them. */
static bool take(Stream *s, Word *words, size_t count) {
    if (s->file && fread(words, sizeof *words, count, s->file) != count)
        refuse_damage(s);
    if (!team_share(s->scope, words, count * sizeof *words, 0))
        return false;
    for (size_t k = 0; k < count; k++) {
        words[k] = turned(words[k]);
        s->hash = scramble(s->hash + words[k].whole + 1);
    }
    return true;
}

/* From place *next on. Returns the count of the words. */
static size_t fill_chunk(const RecordColumns *c, size_t *next, Word *chunk) {
    size_t count = 0;
    for (; *next < c->size && count < CHUNK * ((size_t)c->count + 1); ++*next) {
        if (!c->label[*next])
            continue;
        chunk[count++].whole = c->label[*next];
        for (int k = 0; k < c->count; k++)
            chunk[count++].number = c->column[k][*next] * c->unit[c->kind[*next]];
    }
    return count;
}

static void put_records_of(Stream *s, int member, const RecordColumns *columns, Word *chunk) {
    for (size_t next = 0, count = 1; count && !failed(s->scope);) {
        if (member == team_member(s->scope))
            count = fill_chunk(columns, &next, chunk);
        if (team_share(s->scope, &count, sizeof count, member) &&
            team_pass_to_leader(s->scope, chunk, count * sizeof *chunk, member))
            put(s, chunk, count);
    }
}

static size_t count_labels(Scope *scope, const RecordColumns *c) {
    size_t count = 0;
    for (size_t i = 0; i < c->size; i++)
        count += c->label[i] != 0;
    return (size_t)team_total(scope, (double)count);
}

bool records_write(Scope *scope, const char *path, RecordHead head, const RecordColumns *columns) {
    WORK_SCOPE(work, scope);
    Word counts[COUNTS] = {
        {head.count}, {(uint64_t)columns->count}, {count_labels(scope, columns)}};
    Word *chunk = NEW(&work, Word, CHUNK * (columns->count + 1));
    Stream s = {.scope = &work, .path = path};
    Output out;
    if (!chunk)
        return false;
    if (!team_member(scope) && !failed(scope) && output_open(&work, path, &out))
        fprintf(s.file = out.file, "%s %d\n", head.title, head.version);
    put(&s, counts, COUNTS);
    for (size_t k = 0; k < head.count; k++)
        put(&s, &(Word){.number = head.numbers[k]}, 1);
    for (int member = 0; member < team_size(scope); member++)
        put_records_of(&s, member, columns, chunk);
    put(&s, &(Word){s.hash}, 1);
    team_agrees(scope);
    if (s.file)
        output_replace(&work, &out);
    return team_agrees(scope);
}

/* -1 if the file has another title, and 0 if it is empty. */
static long version_of(FILE *file, const char *title) {
    char line[LINE_ROOM] = "";
    if (!fgets(line, sizeof line, file))
        return 0;
    return strncmp(line, title, strlen(title)) == 0 ? strtol(line + strlen(title), NULL, 10) : -1;
}

static void close_stream(void *file) {
    fclose(file);
}

static void open_stream(Stream *s, RecordHead head) {
    FILE *file = fopen(s->path, "rb");
    if (!file) {
        refuse(s->scope, "cannot read %s: %s", s->path, strerror(errno));
        return;
    }
    if (!scope_defer(s->scope, close_stream, file))
        return;
    s->file = file;
    const long version = version_of(file, head.title);
    if (version < 1)
        refuse(s->scope, "%s is no %s", s->path, head.title);
    if (version > head.version)
        refuse(s->scope, "%s has format version %ld, and this release reads up to %d", s->path,
               version, head.version);
}

/* Returns how many of them are this member's. */
static size_t store_records(const RecordColumns *c, const LabelTable *places, const Word *word,
                            size_t count, size_t width) {
    size_t found = 0;
    for (const Word *end = word + count * width; word < end; word += width) {
        const ptrdiff_t i = label_table_find(places, word->whole);
        for (size_t k = 0; i >= 0 && k + 1 < width && k < (size_t)c->count; k++)
            c->column[k][i] = word[k + 1].number / c->unit[c->kind[i]];
        found += i >= 0;
    }
    return found;
}

bool records_read(Scope *scope, const char *path, RecordHead head, const RecordColumns *columns,
                  size_t *missing) {
    WORK_SCOPE(work, scope);
    Stream s = {.scope = &work, .path = path};
    Word counts[COUNTS] = {{0}}, word = {0},
         *chunk = NEW(&work, Word, CHUNK * (MOST_RECORD_COLUMNS + 1));
    LabelTable places;
    size_t found = 0;
    if (!team_member(scope))
        open_stream(&s, head);
    if (!chunk || !label_table_create(&work, columns->size, &places) || !take(&s, counts, COUNTS))
        return false;
    if (counts[HEAD].whole > head.count || counts[COLUMNS].whole > MOST_RECORD_COLUMNS)
        return refuse_damage(&s);
    for (size_t i = 0; i < columns->size; i++)
        if (columns->label[i])
            label_table_add(&places, columns->label[i], i);
    for (size_t k = 0; k < counts[HEAD].whole && take(&s, &word, 1); k++)
        head.numbers[k] = word.number;
    const size_t width = counts[COLUMNS].whole + 1;
    for (size_t left = counts[RECORDS].whole, count; left && !failed(scope); left -= count) {
        count = left < CHUNK ? left : CHUNK;
        if (take(&s, chunk, count * width))
            found += store_records(columns, &places, chunk, count, width);
    }
    const uint64_t hash = s.hash;
    if (take(&s, &word, 1) && word.whole != hash)
        refuse_damage(&s);
    *missing = count_labels(scope, columns) - (size_t)team_total(scope, (double)found);
    return !failed(scope);
}

bool records_may_replace(Scope *scope, const char *path, const char *title) {
    struct stat status;
    if (team_member(scope))
        return team_agrees(scope);
    const bool exists = stat(path, &status) == 0;
    FILE *file = exists && S_ISREG(status.st_mode) ? fopen(path, "rb") : NULL;
    if (strcmp(path, "-") == 0 || (exists && (!file || version_of(file, title) < 0)))
        refuse(scope, "%s is no %s, so it is not replaced; give another name", path, title);
    if (file)
        fclose(file);
    if (!failed(scope))
        output_check(scope, path);
    return team_agrees(scope);
}
