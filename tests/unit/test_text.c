#include "check.h"

#include "base/file.h"
#include "base/machine.h"
#include "io/formats/market.h"
#include "io/quote.h"
#include "problem/parse/keyfile.h"

#include <ftw.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static Bytes bytes_of(const char *data, size_t size) {
    return (Bytes){memcpy(NEW(scope, char, size + 1), data, size), size};
}

static void numbers_read_as_strtod_reads_them(void) {
    for (uint64_t k = 0; k < 20000; k++) {
        char text[64];
        double value = 0;
        snprintf(text, sizeof text, k % 2 ? "%.*e" : "%.*f", (int)(k % 19),
                 random_at(1, k) * pow(10, 18 * random_at(2, k)));
        const double wanted = strtod(text, NULL);
        if (k % 4 == 1)
            *strchr(text, 'e') = 'D';
        CU_ASSERT(scan_number(text, &value) == text + strlen(text) && value == wanted);
    }
    double value;
    CU_ASSERT(!scan_number(".", &value) && !scan_number("-e3", &value) &&
              !scan_number("nan", &value));
    CU_ASSERT_STRING_EQUAL(scan_number("2exp", &value), "exp");
}

static void every_encoding_gives_the_same_text(void) {
    const Bytes files[] = {bytes_of("\xEF\xBB\xBF\xC3\xA4\xC2\xA0\xE2\x80\x93\r\nb", 13),
                           bytes_of("\xE4 \x96\rb", 5),
                           bytes_of("\xFF\xFE\xE4\0\xA0\0\x13\x20\r\0\n\0b\0", 14),
                           bytes_of("\xFE\xFF\0\xE4\0\xA0\x20\x13\0\n\0b", 12)};
    for (int f = 0; f < COUNT_OF(files); f++) {
        Bytes bytes = files[f];
        CU_ASSERT(file_decode(scope, "file", &bytes));
        CU_ASSERT_STRING_EQUAL(bytes.data, "ä –\nb");
    }
    Bytes binary = bytes_of("ab\0c", 4);
    CU_ASSERT_FALSE(file_decode(scope, "file", &binary));
}

static void a_continued_line_keeps_its_places(void) {
    KeyFile keys = {0};
    CU_ASSERT_FATAL(keyfile_parse(scope, "# title\n  N = 8 # cells\nequation: u'' \\\n   = q\n",
                                  "p.pde", &keys) &&
                    keys.count == 2);
    CU_ASSERT_STRING_EQUAL(keys.lines[0].value.text, "8");
    const Source value = keys.lines[1].value;
    refuse_at(scope, value, strchr(value.text, 'q'), "here");
    CU_ASSERT_STRING_EQUAL(scope->context->message, "p.pde:4:6: here\n       = q\n         ^");
}

static void matrix_market_forms_give_the_same_matrix(void) {
    static const char *const files[] = {
        "%%MatrixMarket matrix coordinate real general\n2 2 3\n2 1 1.5\n1 2 -3\n2 1 1.5",
        ("%matrixmarket MATRIX Coordinate Integer Skew-Symmetric\r\n% note\r\n\r\n 2\t2 1\r\n2 1 "
         "3\r\n"),
        "%%MatrixMarket matrix array real general\n2 2\n0\n0.3D1\n-3\n0\n",
        "%%MatrixMarket matrix array real skew-symmetric\n2 2\n3\n"};
    for (int f = 0; f < COUNT_OF(files); f++) {
        Market m;
        CU_ASSERT_FATAL(market_parse(scope, "A", bytes_of(files[f], strlen(files[f])), false, &m));
        const Csr *a = csr_from_entries(scope, m.rows, m.entries, m.count);
        CU_ASSERT(csr_at(a, 1, 0) == 3 && csr_at(a, 0, 1) == -3 && csr_at(a, 0, 0) == 0 &&
                  csr_count(a) == 4);
    }
}

static void expect_quoted(void (*write)(FILE *, const char *), const char *text,
                          const char *wanted) {
    char out[64] = "";
    FILE *file = fmemopen(out, sizeof out, "w");
    write(file, text);
    fclose(file);
    CU_ASSERT_STRING_EQUAL(out, wanted);
}

static void text_stays_text(void) {
    expect_quoted(write_json_text, "a\"\\\n\xFFπ", "\"a\\\"\\\\\\u000a\\ufffdπ\"");
    expect_quoted(write_csv_text, "=SUM(A1,\"x\")", "\"'=SUM(A1,\"\"x\"\")\"");
    expect_quoted(write_csv_text, "\t-u_xx", "' -u_xx");
    expect_quoted(write_csv_text, "-1.5", "-1.5");
    expect_quoted(write_gnuplot_text, "it's \\'`a`\n", "\"it\\0047s \\0134\\0047\\0140a\\0140 \"");
}

static void write_under(const char *root, const char *path, const char *text) {
    char *whole = NEW(scope, char, 200);
    snprintf(whole, 200, "%s%s", root, path);
    for (char *slash = whole + strlen(root); (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(whole, 0700);
    }
    FILE *file = fopen(whole, "w");
    CU_ASSERT_PTR_NOT_NULL_FATAL(file);
    fputs(text, file);
    fclose(file);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void a_cap_on_any_group_above_counts(void) {
    char root[] = "/tmp/pdesolve-XXXXXX";
    CU_ASSERT_PTR_NOT_NULL_FATAL(mkdtemp(root));
    CU_ASSERT(isinf(cgroup_limit(root)));
    write_under(root, "/proc/self/cgroup", "5:cpu:/\n4:memory:/slurm/job_7/step_0\n0::/user/one\n");
    write_under(root, "/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
    write_under(root, "/sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "4000\n");
    write_under(root, "/sys/fs/cgroup/user/one/memory.max", "max\n");
    CU_ASSERT(cgroup_limit(root) == 4000);
    write_under(root, "/sys/fs/cgroup/user/memory.max", "3000\n");
    CU_ASSERT(cgroup_limit(root) == 3000);
    write_under(root, "/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
    write_under(root, "/sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
    write_under(root, "/sys/fs/cgroup/user/one/cpu.max", "max 100000\n");
    CU_ASSERT(isinf(cgroup_processors(root)));
    write_under(root, "/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "400000\n");
    CU_ASSERT(cgroup_processors(root) == 4);
    write_under(root, "/sys/fs/cgroup/user/cpu.max", "75000 50000\n");
    CU_ASSERT(cgroup_processors(root) == 1.5);
    nftw(root, remove_entry, 8, FTW_DEPTH);
}

const Test text_tests[] = {TEST(a_cap_on_any_group_above_counts),
                           TEST(numbers_read_as_strtod_reads_them),
                           TEST(every_encoding_gives_the_same_text),
                           TEST(a_continued_line_keeps_its_places),
                           TEST(matrix_market_forms_give_the_same_matrix),
                           TEST(text_stays_text),
                           {0}};
