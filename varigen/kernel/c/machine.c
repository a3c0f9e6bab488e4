/* Runs a checked program. Each instruction makes one pass over the lanes, but those on a cycle take
 * turns row by row. A body runs in a frame of its own, on the rows that its instruction picks. */
#include "machine.h"

#include <math.h>
#include <stdlib.h>

#define EACH for (size_t i = 0; i < n; i++)
#define LANE(lanes, i) ((lanes).at[(i) & (lanes).mask])
#define TRY(call)                          \
    do {                                   \
        int status = call;                 \
        if (RARELY(status)) return status; \
    } while (0)

enum {
    SCRATCH = 2 * WIDEST_ROW, /* words at the start of a frame, for one instruction at a time */
    LARGEST_SUPPLY = 16000,   /* arrays a whole number of pages apart are slow to copy */
    WORK_BETWEEN_POLLS = 1 << 27,
};

/* Where arguments come from: for a body, these rows of the values of its instruction. */
typedef struct {
    const Program *outer;
    const Instruction *instruction;
    const uint64_t *rows; /* or NULL for all, from `first` on */
    size_t first;
} Call;

/* One run of a program on some lanes. */
typedef struct {
    Program *program;
    Run *run;
    const Call *call;
    size_t depth, stride;
    Word *frame;
} Pass;

static int run_lanes(Program *p, Run *run, size_t depth, const Call *call, size_t n);

/* Elementwise instructions */

INLINE double nan_or(double a, double otherwise) { return a != a ? a : otherwise; }
INLINE uint64_t negated_if(uint64_t one, uint64_t x) { return (x ^ (0 - one)) + one; }

static double floored_mod(double a, double b) {
    double rest = fmod(a, b);
    if (rest == 0) return copysign(0, b);
    return (b < 0) != (rest < 0) ? rest + b : rest;
}

INLINE uint64_t floored_quotient(int64_t a, int64_t b) {
    if (b == 0 || b == -1) return b ? 0 - (uint64_t)a : 0;
    return (uint64_t)(a / b - (a % b != 0 && (a ^ b) < 0));
}

INLINE int64_t floored_remainder(int64_t a, int64_t b) {
    int64_t rest = b == 0 || b == -1 ? 0 : a % b;
    return rest != 0 && (rest ^ b) < 0 ? rest + b : rest;
}

/* AVX2 has neither conversion. Each half of the integer is exact as a double, and their sum is
 * rounded once. */
INLINE double as_double(uint64_t x) {
    double high = from_bits(x >> 32 ^ UINT64_C(0x4530000080000000)) - (0x1p84 + 0x1p63 + 0x1p52);
    return high + from_bits((x & UINT32_MAX) | bits_of(0x1p52));
}

INLINE uint64_t cut_to_whole(uint64_t bits) {
    int64_t shift = 1086 - (int64_t)(bits << 1 >> 53);
    uint64_t size = (bits << 11 | SIGN_BIT) >> ((uint64_t)shift & 63) & all_if(shift < 64);
    return shift < 1 ? SIGN_BIT : negated_if(bits >> 63, size);
}

#define IN_GROUPS(name, signature, member, formula)                            \
    case OP_##name:                                                            \
        for (; out < end; out += GROUP, x += x_step, y += y_step, z += z_step) \
            for (size_t i = 0; i < GROUP; i++) {                               \
                const Word *a = x + i, *b = y + i, *c = z + i;                 \
                out[i].member = formula, (void)b, (void)c;                     \
            }                                                                  \
        break;

INLINE void in_groups(int op, const Word *restrict x, const Word *restrict y,
                      const Word *restrict z, const Lanes *in, Word *restrict out, size_t n) {
    const size_t x_step = in[0].mask & GROUP, y_step = in[1].mask & GROUP;
    const size_t z_step = in[2].mask & GROUP;
    const Word *end = out + n;
    switch (op) { ELEMENTWISE(IN_GROUPS) }
}

VECTORISED(in_groups,
           (int op, const Word *restrict x, const Word *restrict y, const Word *restrict z,
            const Lanes *in, Word *restrict out, size_t n),
           (op, x, y, z, in, out, n))

/* Moving lanes about */

INLINE Lanes from_row(Lanes x, size_t first) { return (Lanes){&LANE(x, first), x.mask}; }

INLINE Lanes operand(const Program *p, const Instruction *s, size_t k, size_t first) {
    return from_row(p->values[s->operands[k]].lanes, first);
}

INLINE Word *result(const Program *p, const Instruction *s, size_t k, size_t first) {
    return p->values[s->result + k].lanes.at + first;
}

INLINE Lanes output(const Program *p, size_t k) { return p->values[p->outputs[k]].lanes; }

/* A value for all rows fills a group, so that longer copies can go group by group. */
INLINE void copy_lanes(Lanes from, Word *to, size_t n) {
    size_t i = 0;
    if (from.mask && n > 1) {
        memcpy(to, from.at, n * sizeof *to);
        return;
    }
    if (n > GROUP)
        for (; i + GROUP <= n; i += GROUP) memcpy(to + i, from.at, GROUP * sizeof *to);
    for (const Word first = *from.at; i < n; i++) to[i] = first;
}

/* `rows` is NULL if they are all the rows. */
static void gather(Lanes from, const uint64_t *rows, Word *restrict to, size_t n) {
    if (!rows || !from.mask)
        copy_lanes(from, to, n);
    else
        EACH to[i] = from.at[rows[i]];
}

static void scatter(Lanes from, const uint64_t *rows, Word *restrict to, size_t n) {
    if (!rows)
        copy_lanes(from, to, n);
    else
        EACH to[rows[i]] = LANE(from, i);
}

static void to_bytes(Lanes flags, uint8_t *restrict bytes, size_t n) {
    if (flags.mask)
        EACH bytes[i] = (uint8_t)(flags.at[i].u >> 63);
    else
        memset(bytes, flags.at->u != 0, n);
}

INLINE void unite(const Word *restrict flags, size_t n, uint64_t *any) {
    uint64_t all = 0;
    EACH all |= flags[i].u;
    *any = all;
}
VECTORISED(unite, (const Word *restrict flags, size_t n, uint64_t *any), (flags, n, any))

static int any_set(int level, Lanes flags, size_t n) {
    uint64_t any = flags.at->u;
    if (flags.mask && !any && n > 1) unite_at[level](flags.at, n, &any);
    return any != 0;
}

static void to_bits(int level, Lanes flags, uint64_t *bits, size_t n) {
    if (flags.mask)
        pack_flags(level, flags.at, n, bits);
    else
        memset(bits, flags.at->u ? 255 : 0, LANES / 8);
}

/* Puts the rows in which a flag is set in the scratch words, and counts them. */
static size_t find_rows(const Pass *pass, Lanes flags, size_t n) {
    uint64_t bits[LANES / 64] = {0}, any = 0;
    if (n == 1) return pass->frame->u = 0, flags.at->u & 1;
    to_bits(pass->run->level, flags, bits, n);
    for (size_t k = 0; k < LANES / 64; k++) any |= bits[k];
    /* Whole words are quicker, and their further bits are 0. */
    return any ? sift(pass->run->level, NULL, bits, flags.mask ? (n + 63) / 64 * 64 : n,
                      pass->frame)
               : 0;
}

/* Functions, and instructions with state */

static void take(const Instruction *s, Lanes places, Word *restrict out, size_t n) {
    const Word *table = s->table;
    const int64_t last = (int64_t)s->size - 1;
    EACH {
        int64_t place = LANE(places, i).i;
        if (RARELY((uint64_t)place > (uint64_t)last)) place = place < 0 ? 0 : last;
        out[i] = table[place];
    }
}

typedef struct {
    uint64_t counter[4], words[4];
} PhiloxBlock;

/* Four rows share a block, so the latest is kept. */
APART int keyed_uniforms(const Program *p, Instruction *s, size_t first, size_t n) {
    Lanes row = operand(p, s, 0, first), run = operand(p, s, 1, first);
    Lanes index = operand(p, s, 2, first), term = operand(p, s, 3, first);
    Word *out = result(p, s, 0, first);
    if (!s->memory) {
        if (!(s->memory = calloc(1, sizeof(PhiloxBlock)))) return NO_MEMORY;
        ((PhiloxBlock *)s->memory)->counter[0] = UINT64_MAX; /* which no row has */
    }
    PhiloxBlock block = *(PhiloxBlock *)s->memory;
    EACH {
        uint64_t *c = block.counter, r = LANE(row, i).u;
        if ((c[0] ^ r >> 2) | (c[1] ^ LANE(run, i).u) | (c[2] ^ LANE(index, i).u) |
            (c[3] ^ LANE(term, i).u)) {
            c[0] = r >> 2, c[1] = LANE(run, i).u, c[2] = LANE(index, i).u, c[3] = LANE(term, i).u;
            philox(s->key, c, block.words);
        }
        out[i].d = from_bits(block.words[r & 3] >> 12 | ONE_BITS) - (1 - 0x1p-53);
    }
    *(PhiloxBlock *)s->memory = block;
    return FINE;
}

/* The earliest server leaves the heap, and comes back with this time. */
INLINE void replace_earliest(double *heap, size_t size, double time) {
    size_t at = 0;
    for (size_t child = 1; child < size; at = child, child = 2 * child + 1) {
        child += child + 1 < size && heap[child + 1] < heap[child];
        if (!(heap[child] < time)) break;
        heap[at] = heap[child];
    }
    heap[at] = time;
}

/* A few servers are kept in order, which is a heap too, and needs no branch. */
enum { FEW_SERVERS = 12 };
INLINE void replace_first(double *sorted, size_t size, double time) {
    for (size_t at = 0; at + 1 < size; at++) {
        const double next = sorted[at + 1];
        sorted[at] = time < next ? time : next, time = next > time ? next : time;
    }
    sorted[size - 1] = time;
}

INLINE void insert(double *sorted, size_t at, double time) {
    for (; at && time < sorted[at - 1]; at--) sorted[at] = sorted[at - 1];
    sorted[at] = time;
}

INLINE void add_server(double *heap, size_t at, double time) {
    for (; at && time < heap[(at - 1) / 2]; at = (at - 1) / 2) heap[at] = heap[(at - 1) / 2];
    heap[at] = time;
}

APART int queue(const Program *p, Instruction *s, size_t first, size_t n) {
    Lanes at = operand(p, s, 0, first), service = operand(p, s, 1, first);
    Lanes patience = operand(p, s, 2, first), restart = operand(p, s, 3, first);
    Word *wait = result(p, s, 0, first);
    size_t servers = (size_t)s->number.u, busy = s->held, needed = least_of(servers, busy + n);
    if (needed > s->size) {
        void *grown = realloc(s->memory, 2 * needed * sizeof(double));
        if (!grown) return NO_MEMORY;
        s->memory = grown, s->size = 2 * needed;
    }
    double *heap = s->memory;
    EACH {
        double now = LANE(at, i).d;
        if (LANE(restart, i).u) busy = 0;
        int is_new = busy < servers && !(busy && heap[0] <= now);
        double start = is_new ? now : heap[0] > now ? heap[0] : now;
        double end = start + LANE(service, i).d;
        wait[i].d = start - now;
        if (!(wait[i].d <= LANE(patience, i).d && end == end)) continue;
        if (is_new && servers <= FEW_SERVERS)
            insert(heap, busy++, end);
        else if (is_new)
            add_server(heap, busy++, end);
        else if (servers <= FEW_SERVERS)
            replace_first(heap, busy, end);
        else
            replace_earliest(heap, busy, end);
    }
    s->held = busy;
    return FINE;
}

APART void accumulate(Instruction *s, size_t first, size_t n) {
    const Lanes x = from_row(s->in[0], first), restart = from_row(s->in[1], first);
    Word *restrict out = s->out + first;
    Word sum = s->last;
    if (s->op == OP_WHOLE_ACCUMULATE) {
        EACH out[i].u = sum.u = (sum.u & ~LANE(restart, i).u) + LANE(x, i).u;
    } else {
        double total = sum.d;
        EACH {
            if (RARELY(LANE(restart, i).u)) total = 0;
            out[i].d = total += LANE(x, i).d;
        }
    }
    s->last = out[n - 1];
}

/* Faults */

static int comes_before(size_t row, int64_t rank, const Fault *known) {
    return !known->check || row < known->row || (row == known->row && rank < known->rank);
}

APART void refuse(const Pass *pass, const Instruction *s, size_t first, size_t n) {
    Program *p = pass->program;
    Lanes wrong = operand(p, s, 0, first);
    if (p->values[s->result].last_use) copy_lanes(wrong, result(p, s, 0, first), n);
    if (!any_set(pass->run->level, wrong, n)) return;
    size_t row = 0;
    while (!LANE(wrong, row).u) row++;
    if (!comes_before(first + row, s->number.i, &p->fault)) return;
    p->fault.check = s, p->fault.row = first + row, p->fault.rank = s->number.i;
    for (size_t k = 1; k < s->arity; k++) {
        p->fault.shown[k - 1] = *operand(p, s, k, first + row).at;
        p->fault.types[k - 1] = p->values[s->operands[k]].type;
    }
}

/* Streams */

/* Batches grow with the run, so that a short one draws little in vain. */
static int fill_from_supply(Run *run, Instruction *s, double least, Word *restrict out,
                            size_t wanted) {
    for (size_t n; wanted; wanted -= n, out += n, s->next += n) {
        if (s->next == s->held) {
            size_t size = least_of((size_t)(s->engine.used / 8) + wanted, LARGEST_SUPPLY);
            s->held = s->next = 0;
            if (!(s->engine.supplied = run->supply(run, s, size))) return INTERRUPTED;
            s->held = size;
        }
        const Word *from = s->engine.supplied + s->next;
        n = least_of(wanted, s->held - s->next);
        if (least >= 0) /* also for 0: this loop beats a long memcpy */
            EACH out[i].d = from[i].d > least ? from[i].d : least;
        else
            memcpy(out, from, n * sizeof *out);
    }
    return FINE;
}

static int fill(Run *run, Instruction *s, double least, Word *out, size_t n) {
    Engine *engine = &s->engine;
    if (engine->kind == PCG64)
        pcg64_fill(run->level, engine->state, least, &out->d, n);
    else if (engine->kind == XOSHIRO)
        xoshiro_fill(run->level, (uint64_t(*)[XOSHIRO_LANES])engine->state, least, &out->d, n);
    else
        TRY(fill_from_supply(run, s, least, out, n));
    engine->used += n;
    return FINE;
}

#define LARGEST_UNIFORM (1 - 0x1p-53)

INLINE void every(size_t step, const Word *restrict from, double least, Word *restrict to,
                  size_t n) {
    EACH to[i].d = from[i * step].d > least ? from[i * step].d : least;
}

/* With the step a constant, the loop vectorises. */
INLINE void deal(size_t step, const Word *restrict from, double least, Word *restrict to,
                 size_t n) {
    if (step == 2)
        every(2, from, least, to, n);
    else if (step == 3)
        every(3, from, least, to, n);
    else
        every(step, from, least, to, n);
}
VECTORISED(deal,
           (size_t step, const Word *restrict from, double least, Word *restrict to, size_t n),
           (step, from, least, to, n))

static double least_uniform(const Instruction *s, size_t k) {
    return s->avoid[k] & 1 && !s->engine.mirrored ? s->engine.half_step : 0;
}

APART int uniforms(const Pass *pass, Instruction *s, size_t n) {
    const Program *p = pass->program;
    const int level = pass->run->level;
    const size_t each = s->results, most = SCRATCH / each;
    if (each == 1) TRY(fill(pass->run, s, least_uniform(s, 0), s->out, n));
    for (size_t done = 0; each > 1 && done < n; done += most) {
        size_t rows = least_of(n - done, most);
        TRY(fill(pass->run, s, 0, pass->frame, rows * each));
        for (size_t k = 0; k < each; k++)
            deal_at[level](each, pass->frame + k, least_uniform(s, k), result(p, s, k, done), rows);
    }
    const double near_one = 1 - s->engine.half_step < 1 ? 1 - s->engine.half_step : LARGEST_UNIFORM;
    for (size_t k = 0; k < each; k++) {
        Word *u = result(p, s, k, 0);
        if (s->engine.mirrored) EACH u[i].d = 1 - u[i].d;
        if (s->avoid[k] & 2) EACH u[i].d = u[i].d < 1 ? u[i].d : near_one;
    }
    return FINE;
}

static int run_body(const Pass *pass, const Instruction *s, const uint64_t *rows, size_t first,
                    size_t n) {
    const Call call = {pass->program, s, rows, first};
    TRY(run_lanes(s->body, pass->run, pass->depth + 1, &call, n));
    const Fault *found = &s->body->fault;
    if (RARELY(found->check) && s->arity) {
        size_t row = first + (rows ? (size_t)rows[found->row] : found->row);
        Fault *known = &pass->program->fault;
        if (comes_before(row, s->number.i, known))
            *known = *found, known->row = row, known->rank = s->number.i;
    }
    return FINE;
}

APART int ziggurat(const Pass *pass, Instruction *s, size_t count) {
    Word *words = pass->frame + LANES, *x = s->out;
    uint64_t *missed = &pass->frame->u;
    size_t n = count;
    TRY(fill(pass->run, s, AS_WORDS, words, n));
    if (s->engine.mirrored)
        EACH words[i].u = words[i].u >> 11 ? 0 - (words[i].u >> 11 << 11) : UINT64_MAX;
    n = place_in_layers(pass->run->level, &s->table->d, s->size > LAYERS, &words->u, &x->d, count,
                        missed);
    if (!n) return FINE;
    TRY(run_body(pass, s, NULL, 0, n));
    Lanes rest = output(s->body, 0);
    EACH x[missed[i]].d = copysign(LANE(rest, i).d, x[missed[i]].d);
    return FINE;
}

/* The memory of ACCEPT has a bit for each of the latest attempts, and then the values kept. */
static Word *spare_values(const Instruction *s) { return (Word *)s->memory + LANES / 64; }

APART int attempt(const Pass *pass, Instruction *s) {
    const int level = pass->run->level;
    const size_t each = s->body->output_count - 1;
    if (!s->memory && !(s->memory = malloc(LANES / 8 + each * LANES * sizeof(Word))))
        return NO_MEMORY;
    TRY(run_body(pass, s, NULL, 0, LANES));
    uint64_t *kept = s->memory;
    Word *spare = spare_values(s);
    size_t n;
    to_bits(level, output(s->body, each), kept, LANES);
    if (each == 1 && output(s->body, 0).mask) {
        n = sift(level, output(s->body, 0).at, kept, LANES, spare);
    } else {
        n = sift(level, NULL, kept, LANES, pass->frame);
        for (size_t k = 0; k < each; k++) {
            Lanes candidates = output(s->body, k);
            EACH spare[i * each + k] = LANE(candidates, pass->frame[i].u);
        }
    }
    s->held = n * each, s->next = 0, s->attempts += LANES;
    s->fruitless = n ? 0 : s->fruitless + LANES;
    if ((double)s->fruitless <= s->number.d) return FINE;
    pass->run->starved = s;
    return STARVED;
}

static int accept(const Pass *pass, Instruction *s, size_t n) {
    for (size_t done = 0; done < n;) {
        if (s->next == s->held) TRY(attempt(pass, s));
        size_t count = least_of(n - done, s->held - s->next);
        memcpy(s->out + done, spare_values(s) + s->next, count * sizeof(Word));
        done += count, s->next += count;
    }
    return FINE;
}

uint64_t attempts_used(const Instruction *s) {
    if (!s->attempts) return 0;
    size_t each = s->body->output_count - 1, handed_out = (s->next + each - 1) / each, lane = 0;
    for (; handed_out; lane++)
        handed_out -= ((const uint64_t *)s->memory)[lane / 64] >> lane % 64 & 1;
    return s->attempts - LANES + lane;
}

void leave_rows(Program *p, Program *copy, size_t rows) {
    for (size_t at = 0; at < p->length; at++) {
        Engine *own = &p->instructions[at].engine, *other = &copy->instructions[at].engine;
        if (p->instructions[at].op != OP_UNIFORMS || own->kind != PCG64) continue;
        uint64_t count = (uint64_t)rows * p->instructions[at].results;
        other->state = memcpy(other->reserved, own->state, sizeof other->reserved);
        pcg64_skip(own->state, count);
        own->used += count;
    }
}

/* ONLY runs its body once on the rows that it picks, and REPEAT until none is left. */
APART int branch(const Pass *pass, Instruction *s, size_t first, size_t n) {
    Program *p = pass->program;
    const size_t all = n, repeats = s->op == OP_REPEAT;
    uint64_t *rows = &pass->frame->u;
    for (size_t k = 0; k < s->results; k++)
        copy_lanes(operand(p, s, 1 + k, first), result(p, s, k, first), n);
    n = find_rows(pass, operand(p, s, 0, first), n);
    if (n && !s->body && !pass->run->load_body(pass->run, p, s)) return INTERRUPTED;
    while (n) {
        const uint64_t *picked = n == all ? NULL : rows;
        TRY(run_body(pass, s, picked, first, n));
        for (size_t k = 0; k < s->results; k++)
            scatter(output(s->body, repeats + k), picked, result(p, s, k, first), n);
        if (!repeats) break;
        Lanes going = output(s->body, 0);
        size_t left = 0;
        EACH rows[left] = rows[i], left += LANE(going, i).u & 1;
        n = left;
    }
    return FINE;
}

/* The body has a row for each term. Nothing counts after a fault, and a total may be long, so it
 * stops there. Until its end, the second result is the sum in doubles. */
APART int total(const Pass *pass, Instruction *s, size_t first, size_t rows) {
    const Program *p = pass->program;
    const Lanes counts = operand(p, s, 0, first);
    const int is_whole = p->values[s->result].type == 'i';
    Word *sums = result(p, s, 0, first), *rough = result(p, s, 1, first);
    uint64_t *owners = &pass->frame->u;
    memset(sums, 0, rows * sizeof *sums), memset(rough, 0, rows * sizeof *rough);
    size_t row = 0, n;
    for (int64_t left = counts.at->i; row < rows && !pass->run->fault.check;) {
        for (n = 0; n < LANES && row < rows;) {
            size_t share = left < 0 ? 0 : left < LANES ? (size_t)left : LANES;
            share = least_of(share, LANES - n);
            for (size_t j = 0; j == 0 || j < share; j += 8) /* whole eights spare a branch */
                for (size_t k = 0; k < 8; k++) owners[n + j + k] = row;
            n += share, left -= (int64_t)share;
            if (left <= 0 && ++row < rows) left = LANE(counts, row).i;
        }
        if (!n) break;
        TRY(run_body(pass, s, owners, first, n));
        const Lanes terms = output(s->body, 0);
        s->engine.used += n;
        if (is_whole) {
            EACH sums[owners[i]].u += LANE(terms, i).u;
            EACH rough[owners[i]].d += (double)LANE(terms, i).i;
        } else {
            EACH sums[owners[i]].d += LANE(terms, i).d;
        }
        if (s->body->fault.check) break;
    }
    n = is_whole ? rows : 0;
    EACH rough[i].u = all_if(fabs(rough[i].d - (double)sums[i].i) > 0x1p62);
    return FINE;
}

/* The loop over instructions */

/* Any instruction but an elementwise one or an argument, on n rows from `first` on. Those without
 * operands are on no cycle, and so start at 0. */
static int execute(const Pass *pass, Instruction *s, size_t first, size_t n) {
    const Program *p = pass->program;
    const int level = pass->run->level;
    Word *out = s->out + first;
    Lanes x = s->arity ? from_row(s->in[0], first) : (Lanes){0};
    switch (s->op) {
    case OP_REDUCE_ANGLE:
        EACH result(p, s, 1, first)[i].d = reduce_angle(LANE(x, i).d, &out[i].i);
        return FINE;
    case OP_TAKE: take(s, x, out, n); return FINE;
    case OP_SEARCH:
        search(&s->table->d, s->size, s->guide, s->cells, &x.at->d, &out->i, n);
        return FINE;
    case OP_PIECES:
        evaluate_pieces(level, s->pieces, &s->table->d, s->piece_count, s->guide, s->cells,
                        &x.at->d, &out->d, n);
        return FINE;
    case OP_SYMMETRIC_CDF:
        symmetric_cdf(&s->table->d, s->size / PIECE_TERMS, &x.at->d, &out->d, n);
        return FINE;
    case OP_PHILOX: return keyed_uniforms(p, s, first, n);
    case OP_ORIGIN: out->u = pass->run->origin; return FINE;
    case OP_INDEX: {
        const uint64_t start = pass->run->origin + p->done;
        EACH out[i].u = start + i;
        return FINE;
    }
    case OP_PREVIOUS:
        out[0] = s->last, s->last = LANE(x, n - 1);
        copy_lanes(x, out + 1, n - 1);
        return FINE;
    case OP_HOLD: {
        const Lanes restart = from_row(s->in[1], first);
        Word held = s->last;
        EACH out[i] = held = LANE(restart, i).u ? LANE(x, i) : held;
        s->last = held;
        return FINE;
    }
    case OP_CONSTANT: return FINE;
    case OP_ACCUMULATE:
    case OP_WHOLE_ACCUMULATE: accumulate(s, first, n); return FINE;
    case OP_QUEUE: return queue(p, s, first, n);
    case OP_ZIGGURAT: return ziggurat(pass, s, n);
    case OP_ACCEPT: return accept(pass, s, n);
    case OP_UNIFORMS: return uniforms(pass, s, n);
    case OP_CALL: return pass->run->call(pass->run, p, s, first, n) ? FINE : INTERRUPTED;
    case OP_REFUSE: refuse(pass, s, first, n); return FINE;
    case OP_TOTAL: return total(pass, s, first, n);
    case OP_ONLY:
    case OP_REPEAT: return branch(pass, s, first, n);
    default: { /* an elementary function */
        Lanes y = from_row(s->in[1], first);
        if (!x.mask) copy_lanes(x, out, n), x.at = out;
        size_t exponents = y.mask ? n : 1;
        apply(level, s->op - FIRST_FUNCTION, &x.at->d, &y.at->d, s->arity > 1 ? exponents : 0,
              &out->d, n);
        return FINE;
    }
    }
}

INLINE void place_results(const Pass *pass, Instruction *s, size_t mask) {
    Value *v = &pass->program->values[s->result];
    for (size_t k = 0; k < s->results; k++) {
        Word *home = pass->frame + SCRATCH + (v[k].home - 1) * pass->stride;
        v[k].lanes = (Lanes){mask && v[k].direct ? v[k].direct : home, mask};
    }
    s->out = v->lanes.at;
}

/* Gives 0 if each operand has one value for all the rows. */
INLINE size_t fetch_operands(const Program *p, Instruction *s) {
    if (!s->arity) return s->op == OP_ORIGIN ? 0 : SIZE_MAX;
    size_t mask = s->op < FIRST_OTHER ? 0 : SIZE_MAX;
    for (size_t k = 0; k < 3; k++) {
        const Lanes *x = &p->values[s->operands[k < s->arity ? k : 0]].lanes;
        s->in[k].at = x->at, mask |= s->in[k].mask = x->mask;
    }
    return s->op == OP_PHILOX ? mask | p->values[s->operands[3]].lanes.mask : mask;
}

static void take_argument(const Pass *pass, Instruction *s, size_t n) {
    const Call *call = pass->call;
    Value *own = &pass->program->values[s->result];
    if (!call->outer) {
        void *given = pass->run->arguments[s - pass->program->instructions];
        if (own->type == 'b')
            EACH s->out[i].u = all_if(((const uint8_t *)given)[call->first + i] != 0);
        else if (n % GROUP)
            memcpy(s->out, (Word *)given + call->first, n * sizeof(Word));
        else
            own->lanes.at = (Word *)given + call->first;
        return;
    }
    /* The state of REPEAT lies in its results. */
    const Instruction *holder = call->instruction;
    size_t k = (size_t)s->number.u + (holder->op == OP_ONLY ? holder->results : 0);
    size_t v = holder->op == OP_REPEAT && k < holder->results ? holder->result + k
                                                              : holder->operands[1 + k];
    Lanes given = from_row(call->outer->values[v].lanes, call->first);
    if (given.mask || n == 1)
        gather(given, call->rows, s->out, n);
    else
        own->lanes = given;
}

/* Case k + 1 takes operand k from `held`, the result of the instruction before. */
#define OPERAND(k, which) (which == k + 1 ? &(Word){.d = held} : &LANE(s->in[k], row))
#define ROW_CASE(name, member, formula, which)                                             \
    case OP_##name + OPS *which: {                                                         \
        const Word *a = OPERAND(0, which), *b = OPERAND(1, which), *c = OPERAND(2, which); \
        const Word made = {.member = formula};                                             \
        s->out[row] = made, held = made.d, (void)b, (void)c;                               \
        break;                                                                             \
    }
#define ROW_CASES(name, signature, member, formula) \
    ROW_CASE(name, member, formula, 0)              \
    ROW_CASE(name, member, formula, 1)              \
    ROW_CASE(name, member, formula, 2) ROW_CASE(name, member, formula, 3)

/* The instructions take turns on each row. */
static int row_by_row(const Pass *pass, Instruction *start, Instruction *stop, size_t n) {
    double held = start->last.d;
    for (size_t row = 0; row < n; row++)
        for (Instruction *s = start; s < stop; s++) switch (s->row_case) {
                ELEMENTWISE(ROW_CASES)
            case OP_PREVIOUS + OPS: s->out[row].d = held; break;
            case OP_PREVIOUS:
                held = (s->out[row] = row ? LANE(s->in[0], row - 1) : s->last).d;
                break;
            case OP_WHOLE_ACCUMULATE:
                s->last.u = (s->last.u & ~LANE(s->in[1], row).u) + LANE(s->in[0], row).u;
                s->out[row] = s->last;
                break;
            case OP_CONSTANT: break;
            case OP_ARGUMENT: take_argument(pass, s, 1); break;
            default: TRY(execute(pass, s, row, 1)); held = 0; /* so that it need not be saved */
            }
    return FINE;
}

static void bind(const Pass *pass, Instruction *start, Instruction *stop) {
    for (Instruction *s = start; s < stop; s++)
        if (s->op != OP_CONSTANT) place_results(pass, s, SIZE_MAX);
    for (Instruction *s = start; s < stop; s++) fetch_operands(pass->program, s);
}

/* The commonest cycle is x = a x' + b, which needs no turns. */
static int is_linear(const Instruction *s, const Instruction *stop) {
    return stop - s == 3 && s[0].row_case == OP_PREVIOUS + OPS && s[1].op == OP_MULTIPLY &&
           s[2].op == OP_ADD && s[1].row_case >= OPS && s[2].row_case >= OPS;
}

/* Each row is stored before the next operand is read, as that may be the same value again. */
static void run_linear(const Instruction *s, size_t n) {
    const Lanes a = s[1].in[s[1].row_case / OPS == 1], b = s[2].in[s[2].row_case / OPS == 1];
    Word *before = s[0].out, *product = s[1].out, *sum = s[2].out;
    double x = s->last.d;
    EACH {
        before[i].d = x;
        product[i].d = x *= LANE(a, i).d;
        sum[i].d = x += LANE(b, i).d;
    }
}

static int run_cycle(const Pass *pass, Instruction *start, Instruction *stop, size_t n) {
    bind(pass, start, stop);
    if (is_linear(start, stop))
        run_linear(start, n);
    else
        TRY(row_by_row(pass, start, stop, n));
    for (Instruction *s = start; s < stop; s++)
        if (s->op == OP_PREVIOUS) s->last = LANE(s->in[0], n - 1);
    return FINE;
}

static int pass_by_pass(const Pass *pass, size_t n) {
    const Program *p = pass->program;
    for (Instruction *s = p->instructions + p->start; s < p->instructions + p->length; s++) {
        if (s->op == OP_CONSTANT) continue;
        if (s->cycle_end) {
            TRY(run_cycle(pass, s, p->instructions + s->cycle_end, n));
            s = p->instructions + s->cycle_end - 1;
            continue;
        }
        const size_t mask = fetch_operands(p, s), rows = mask ? n : 1;
        place_results(pass, s, mask);
        if (s->op < FIRST_FUNCTION) {
            in_groups_at[pass->run->level](s->op, s->in[0].at, s->in[1].at, s->in[2].at, s->in,
                                           s->out, rows);
        } else if (s->op == OP_ARGUMENT) {
            take_argument(pass, s, n);
        } else {
            TRY(execute(pass, s, 0, rows));
            for (size_t k = 0; !mask && k < s->results; k++)
                copy_lanes((Lanes){result(p, s, k, 0), 0}, result(p, s, k, 0), GROUP);
        }
    }
    return FINE;
}

static Word *frame_of(Run *run, size_t depth, size_t words) {
    struct Frame *frame = &run->frames[depth];
    if (frame->words < words) {
        free(frame->memory);
        frame->memory = malloc(words * sizeof(Word) + CACHE_LINE);
        frame->words = frame->memory ? words : 0;
    }
    return frame->memory ? aligned_to_line(frame->memory) : NULL;
}

static int run_lanes(Program *p, Run *run, size_t depth, const Call *call, size_t n) {
    if (depth == DEEPEST) return TOO_DEEP;
    if ((run->work += (p->length + 1) * (n + GROUP)) > WORK_BETWEEN_POLLS) {
        run->work = 0;
        if (!run->poll(run)) return INTERRUPTED;
    }
    /* A line between registers keeps their lanes from the same sets of the cache. */
    const size_t stride = (n + GROUP - 1) / GROUP * GROUP + CACHE_LINE / sizeof(Word);
    const Pass pass = {p,     run,    call,
                       depth, stride, frame_of(run, depth, SCRATCH + p->registers * stride)};
    if (!pass.frame) return NO_MEMORY;
    p->fault.check = NULL;
    if (depth && n == 1 && !p->looks_back) { /* a body on a cycle comes here again and again */
        Instruction *start = p->instructions + p->start, *stop = p->instructions + p->length;
        if (p->bound != pass.frame) bind(&pass, start, stop), p->bound = pass.frame;
        TRY(row_by_row(&pass, start, stop, 1));
    } else {
        p->bound = NULL;
        TRY(pass_by_pass(&pass, n));
    }
    p->done += n;
    return FINE;
}

/* Whole groups go straight to the caller's buffers, and the few rows left are copied. */
static int run_rows(Program *p, Run *run, size_t first, size_t n) {
    for (size_t k = 0; k < p->output_count; k++) {
        Value *v = &p->values[p->outputs[k]];
        v->direct = n % GROUP || v->type == 'b' ? NULL : (Word *)run->outputs[k] + first;
    }
    TRY(run_lanes(p, run, 0, &(Call){.first = first}, n));
    for (size_t k = 0; k < p->output_count; k++)
        if (p->values[p->outputs[k]].type == 'b')
            to_bytes(output(p, k), (uint8_t *)run->outputs[k] + first, n);
        else if (output(p, k).at != (Word *)run->outputs[k] + first)
            copy_lanes(output(p, k), (Word *)run->outputs[k] + first, n);
    if (p->fault.check && !run->fault.check) run->fault = p->fault, run->fault.row += first;
    return FINE;
}

int run_program(Program *p, Run *run, size_t rows) {
    int status = FINE;
    /* Bare uniforms go straight to the output, with no register to keep in the cache. */
    const int is_bare = p->value_count == 1 && p->length == 1 && p->instructions->op == OP_UNIFORMS;
    for (size_t first = 0, n; !status && first < rows; first += n) {
        n = least_of(rows - first, is_bare ? 12 * LANES : LANES);
        if (n > GROUP) n -= n % GROUP;
        status = run_rows(p, run, first, n);
    }
    for (size_t depth = 0; depth < DEEPEST && run->frames[depth].memory; depth++)
        free(run->frames[depth].memory), run->frames[depth] = (struct Frame){0};
    return status;
}
