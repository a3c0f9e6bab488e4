/* Runs every primitive of the kernel on fixed inputs, at every vector level, and prints a digest of
 * each result. Two builds that print the same lines give the same bits. */
#include "machine.h"
#include "shortest.h"

#include <stdio.h>
#include <stdlib.h>

#define N 100003
static double uniforms[N], patterns[N], finite[N], results[N];
static uint64_t words[N];
static uint8_t flags[N];
static int64_t wholes[N];

static void print_digest(const char *name, int variant, const void *data, size_t size) {
    uint64_t hash = UINT64_C(14695981039346656037);
    for (size_t i = 0; i < size; i++) hash = (hash ^ ((const uint8_t *)data)[i]) * 1099511628211u;
    printf("%s %d %016llx\n", name, variant, (unsigned long long)hash);
}

static void engines(int level) {
    uint64_t pcg[4] = {1, 2, 3, 4}, mrg[6] = {1, 2, 3, 4, 5, 6};
    const uint64_t moduli[] = {2147483647, UINT64_C(1) << 31, UINT64_MAX - 58, 0};
    pcg64_fill(level, pcg, 0, uniforms, N);
    print_digest("pcg64", 0, uniforms, sizeof uniforms);
    Xoshiro lanes = {{1}, {2}, {3}, {4}};
    xoshiro_spread(lanes);
    xoshiro_fill(level, lanes, AS_WORDS, results, N);
    print_digest("xoshiro", 0, results, sizeof results);
    xoshiro_fill(level, lanes, 0.01, results, N);
    print_digest("xoshiro", 1, results, sizeof results);
    uint32_t entropy[] = {1, 2, 3, 4, 5}, seeds[8];
    seed_words(entropy, 5, seeds, 8);
    print_digest("seeds", 0, seeds, sizeof seeds);
    mrg32k3a_integers(mrg, results, N);
    print_digest("mrg32k3a", 0, results, sizeof results);
    for (int i = 0; i < 4; i++) {
        lcg_integers(1664525, 12345, moduli[i], 1, words, N);
        print_digest("lcg", i, words, sizeof words);
    }
    for (size_t i = 0; i < N; i++) {
        patterns[i] = i % 2 ? from_bits(words[i]) : (uniforms[i] - 0.5) * 1500;
        finite[i] = patterns[i] - patterns[i] == 0 ? patterns[i] : 0;
        wholes[i] = (int64_t)words[i] >> (int)(uniforms[i] * 64);
        flags[i] = uniforms[i] < 0.7;
    }
}

/* The sign of a NaN is the processor's own affair. */
static void print_doubles(const char *name, int variant) {
    for (size_t i = 0; i < N; i++)
        if (results[i] != results[i]) results[i] = -7;
    print_digest(name, variant, results, sizeof results);
}

static void functions(int level) {
    const double exponent = 0.37;
    for (int variant = 0; variant < 2 * FUNCTIONS; variant++) {
        apply(level, variant / 2, variant % 2 ? patterns : uniforms, &exponent, 1, results, N);
        print_doubles("function", variant);
    }
}

static void selections(void) {
    const double cdf[] = {0.1, 0.5, 0.55, 1};
    const int32_t guide[] = {0, 1, 3};
    for (int multiply = 0; multiply < 2; multiply++) {
        size_t found = counts_within(uniforms, N, multiply ? 0.01 : 3, multiply, (int64_t *)words);
        print_digest("counts", multiply, words, 8 * found);
    }
    search(cdf, 4, guide, 2, uniforms, (int64_t *)words, N);
    print_digest("search", 0, words, sizeof words);
}

/* Programs for the machine. Each instruction has one result, and so the number of its value. */

enum { LONGEST = 16, NONE = -1 };

static Program *new_program(void) {
    Program *p = calloc(1, sizeof *p);
    p->instructions = calloc(LONGEST, sizeof *p->instructions);
    p->values = calloc(LONGEST, sizeof *p->values);
    p->outputs = calloc(2, sizeof *p->outputs);
    return p;
}

static Instruction *add(Program *p, int op, char type, int a, int b, int c) {
    Instruction *s = &p->instructions[p->length];
    *s = (Instruction){
        .op = op, .result = p->length++, .results = 1, .operands = calloc(4, sizeof(size_t))};
    s->operands[0] = (size_t)a, s->operands[1] = (size_t)b, s->operands[2] = (size_t)c;
    s->arity = (size_t)((a != NONE) + (b != NONE) + (c != NONE));
    p->values[p->value_count++].type = type;
    return s;
}

static Instruction *add_leaf(Program *p, int op, char type) {
    return add(p, op, type, NONE, NONE, NONE);
}

static void add_uniforms(Program *p, int kind, uint64_t *state) {
    Instruction *s = add_leaf(p, OP_UNIFORMS, 'd');
    s->engine =
        (Engine){.kind = kind, .mirrored = kind == XOSHIRO, .half_step = 0x1p-54, .state = state};
    s->avoid = "\3", s->size = 1;
}

/* Its outputs are its last values. */
static Program *checked(Program *p, size_t outputs) {
    for (; p->output_count < outputs; p->output_count++)
        p->outputs[p->output_count] = p->length - outputs + p->output_count;
    const char *wrong = check_program(p);
    if (wrong) puts(wrong), exit(1);
    return p;
}

static int go_on(Run *run) { return run != NULL; }

static void print_run(const char *name, int variant, int level, Program *p, void **arguments) {
    Run run = {
        .level = level, .arguments = arguments, .outputs = (void *[]){results}, .poll = go_on};
    memset(results, 0, sizeof results);
    if (run_program(checked(p, 1), &run, N - 2)) abort();
    if (p->values[p->length - 1].type == 'd')
        print_doubles(name, variant);
    else
        print_digest(name, variant, results, sizeof results);
    free_program(p);
}

static void elementwise(int level) {
    for (int op = 0; op < FIRST_FUNCTION; op++) {
        const char *letters = strchr(SIGNATURES[op], ' ') + 1;
        Program *p = new_program();
        void *arguments[3];
        int n = 0;
        for (char type; (type = letters[2 + n]); n++) {
            add_leaf(p, OP_ARGUMENT, type == 'T' ? 'i' : type);
            arguments[n] = type == 'd'   ? (void *)((n ? finite : patterns) + n)
                           : type == 'b' ? (void *)flags
                                         : wholes + n;
        }
        add(p, op, *letters == 'T' ? 'i' : *letters, 0, n > 1 ? 1 : NONE, n > 2 ? 2 : NONE);
        print_run("elementwise", op, level, p, arguments);
    }
}

/* A ziggurat whose misses come by rejection, then a logarithm in some rows, and then a cycle. */
static void streams_and_cycles(int level, size_t sides) {
    static Word widths[2 * LAYERS];
    memcpy(widths, uniforms, sizeof widths);
    memset(widths + 1, 0, 20 * sizeof *widths);
    uint64_t pcg[2][4] = {{1, 2, 3, 5}, {6, 7, 8, 9}};
    Xoshiro lanes = {{1}, {2}, {3}, {4}};
    xoshiro_spread(lanes);
    Program *attempt = new_program(), *rest = new_program(), *some = new_program(),
            *p = new_program();
    add_uniforms(attempt, PCG64, pcg[0]);
    add_uniforms(attempt, XOSHIRO, (uint64_t *)lanes);
    add(attempt, OP_LESS, 'b', 0, 1, NONE);
    Instruction *s = add_leaf(rest, OP_ACCEPT, 'd');
    s->body = checked(attempt, 2), s->number.d = 1e4;
    add_leaf(some, OP_ARGUMENT, 'd');
    add(some, OP_APPLY_LOG, 'd', 0, NONE, NONE);

    add_leaf(p, OP_CONSTANT, 'd')->number.d = 0.3;
    s = add_leaf(p, OP_ZIGGURAT, 'd');
    s->engine.state = pcg[1], s->table = widths, s->size = sides * LAYERS,
    s->body = checked(rest, 1);
    add(p, OP_LESS, 'b', 0, 1, NONE);
    add(p, OP_ONLY, 'd', 2, 1, 1)->body = checked(some, 1);
    add(p, OP_PREVIOUS, 'd', 6, NONE, NONE)->cycle_end = 7;
    add(p, OP_MULTIPLY, 'd', 4, 0, NONE);
    add(p, OP_ADD, 'd', 5, 3, NONE);
    print_run("program", (int)sides, level, p, NULL);
}

/* The uniforms stand in for every table: it is the arithmetic that is compared. */
static void tables_and_dependence(int level) {
    Piece pieces[3];
    memcpy(pieces, uniforms, sizeof pieces);
    evaluate_pieces(level, pieces, (double[]){0.3, 0.8}, 3, (int32_t[]){0, 1, 2}, 2, uniforms,
                    results, N);
    print_digest("pieces", 0, results, sizeof results);
    matrix_product(level, uniforms, uniforms + 99, results, 7, 9, 1001);
    print_digest("product", 0, results, 8 * 7 * 1001);
    symmetric_cdf(uniforms, 200, finite, results, N);
    print_digest("cdf", 0, results, sizeof results);
    for (size_t i = 0; i < N; i++) results[i] = reduce_angle(patterns[i], (int64_t *)&words[i]);
    print_digest("angles", 0, results, sizeof results);
    print_digest("angles", 1, words, sizeof words);
    philox((uint64_t[]){1, 2}, (uint64_t[]){3, 4, 5, 6}, words);
    print_digest("philox", 0, words, 4 * sizeof *words);
    uint64_t places[1001], moved[1001];
    for (size_t i = 0; i < 1001; i++) places[i] = i;
    feistel(level, places + 50, 41, places, moved, 1001);
    print_digest("feistel", 0, moved, sizeof moved);
}

static void text(int level) {
    const Field fields[] = {
        {.kind = FLOATS, .decimals = -1, .values = {(const char *)finite, 8, 8}},
        {.kind = FLOATS, .decimals = 7, .values = {(const char *)uniforms, 8, 8}},
        {.kind = INTEGERS, .values = {(const char *)patterns, 8, 8}}};
    const Span end = {"\n", 1};
    for (int i = 0; i < 3; i++) {
        char *out = malloc((size_t)room_for_rows(&fields[i], 1, end, N));
        ptrdiff_t size = format_rows(level, &fields[i], 1, end, N, out);
        if (size < 0 || parse_column(out, (size_t)size, ',', 0, 1, results, N) != N) abort();
        print_digest("format", i, out, (size_t)size);
        print_digest("parse", i, results, sizeof results);
        free(out);
    }
}

int main(void) {
    fill_wide_powers_of_ten();
    fill_spacings();
    fill_forms();
    fill_pcg64_strides();
    for (int level = 0; level <= best_level(); level++) {
        engines(level);
        functions(level);
        selections();
        elementwise(level);
        streams_and_cycles(level, 1);
        streams_and_cycles(level, 2);
        tables_and_dependence(level);
        text(level);
    }
}
