/* Runs every primitive of the kernel on fixed inputs, at every vector level, and prints a digest of
 * each result. Two builds that print the same lines give the same bits. */
#include "format.h"
#include "shortest.h"

#include <stdio.h>
#include <stdlib.h>

#define N 100003
static double uniforms[N], patterns[N], finite[N], results[N];
static uint64_t words[N];
static uint8_t flags[N];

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
    mrg32k3a_integers(mrg, words, N);
    print_digest("mrg32k3a", 0, words, sizeof words);
    for (int i = 0; i < 4; i++) {
        lcg_integers(1664525, 12345, moduli[i], 1, words, N);
        print_digest("lcg", i, words, sizeof words);
    }
    for (size_t i = 0; i < N; i++) {
        patterns[i] = i % 2 ? from_bits(words[i]) : (uniforms[i] - 0.5) * 1500;
        finite[i] = patterns[i] - patterns[i] == 0 ? patterns[i] : 0;
        flags[i] = uniforms[i] < 0.7;
    }
}

static void functions(int level) {
    const double exponent = 0.37;
    for (int variant = 0; variant < 2 * FUNCTIONS; variant++) {
        apply(level, variant / 2, variant % 2 ? patterns : uniforms, &exponent, 1, results, N);
        for (size_t i = 0; i < N; i++) /* the sign of a NaN is the processor's own affair */
            if (results[i] != results[i]) results[i] = -7;
        print_digest("function", variant, results, sizeof results);
    }
}

static void selections(int level) {
    const double cdf[] = {0.1, 0.5, 0.55, 1};
    const int32_t guide[] = {0, 1, 3};
    print_digest("sift", 0, results, 8 * sift(level, uniforms, flags, N, results));
    print_digest("sift", 1, results, 8 * sift(level, NULL, flags, N, results));
    for (int multiply = 0; multiply < 2; multiply++) {
        size_t found = counts_within(uniforms, N, multiply ? 0.01 : 3, multiply, (int64_t *)words);
        print_digest("counts", multiply, words, 8 * found);
    }
    search(cdf, 4, guide, 2, uniforms, (int64_t *)words, N);
    print_digest("search", 0, words, sizeof words);
}

static void variates(int level) {
    static double widths[2 * LAYERS], z[N];
    memcpy(widths, uniforms, sizeof widths);
    memset(widths + 1, 0, 20 * sizeof *widths);
    for (int sides = 1; sides <= 2; sides++) {
        Layers layers = {widths, sides - 1, uniforms, 800, 0};
        pcg64_fill(level, (uint64_t[]){1, 2, 3, 5}, AS_WORDS, results, N);
        print_digest("layers", sides, results, 8 * place_in_layers(level, &layers, results, N));
    }
    apply(level, NORMAL_QUANTILE, uniforms, NULL, 0, z, N);
    gamma_candidates(level, z, uniforms + 1, 0.7, results, flags, N - 1);
    print_digest("gamma", 0, results, 8 * (N - 1));
    print_digest("gamma", 1, flags, N - 1);
}

/* The uniforms stand in for every table: it is the arithmetic that is compared. */
static void tables_and_dependence(int level) {
    Piece pieces[3];
    memcpy(pieces, uniforms, sizeof pieces);
    evaluate_pieces(pieces, (double[]){0.3, 0.8}, 3, (int32_t[]){0, 1, 2}, 2, uniforms, results, N);
    print_digest("pieces", 0, results, sizeof results);
    matrix_product(level, uniforms, uniforms + 99, results, 7, 9, 1001);
    print_digest("product", 0, results, 8 * 7 * 1001);
    symmetric_cdf(uniforms, 200, finite, results, N);
    print_digest("cdf", 0, results, sizeof results);
    autoregress(uniforms, 0.9, 1, results, N);
    print_digest("autoregress", 0, results, sizeof results);
    uint64_t places[1001], moved[1001];
    for (size_t i = 0; i < 1001; i++) places[i] = i;
    feistel(level, places + 50, 41, places, moved, 1001);
    print_digest("feistel", 0, moved, sizeof moved);
}

static void text(int level) {
    const Column columns[] = {{.kind = FLOATS, .decimals = -1, .values = finite},
                              {.kind = FLOATS, .decimals = 7, .values = uniforms},
                              {.kind = INTEGERS, .values = patterns}};
    char *out = malloc(N * (NUMBER_WIDTH + 1) + FORMAT_SLACK);
    for (int i = 0; i < 3; i++) {
        ptrdiff_t size = format_rows(level, &columns[i], 1, "\n", 1, N, out);
        if (size < 0 || parse_column(out, (size_t)size, ',', 0, 1, results, N) != N) abort();
        print_digest("format", i, out, (size_t)size);
        print_digest("parse", i, results, sizeof results);
    }
    free(out);
}

int main(void) {
    fill_wide_powers_of_ten();
    fill_spacings();
    fill_forms();
    fill_pcg64_strides();
    for (int level = 0; level <= best_level(); level++) {
        engines(level);
        functions(level);
        selections(level);
        variates(level);
        tables_and_dependence(level);
        text(level);
    }
}
