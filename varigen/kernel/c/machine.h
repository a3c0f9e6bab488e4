/* A register machine that runs a program on LANES rows at a time, so that its registers stay in
 * the nearest cache. instructions.py and machine.py define each instruction, and are its twin. */
#pragma once

#include "kernel.h"

enum {
    LANES = 1024,
    GROUP = 32, /* elementwise loops work on whole groups of lanes, and so may run past the last */
    WIDEST_ROW = 1024, /* of uniforms */
    MOST_SHOWN = 32,   /* values that a fault keeps */
    DEEPEST = 256,     /* programs within programs */
};

/* A value of the type d (double), i (whole) or b (boolean: all bits set, or none). */
typedef union {
    double d;
    int64_t i;
    uint64_t u;
} Word;

/* The instruction set. A signature is a name, the types of the results, and those of the operands.
 * An elementwise instruction also gives the member that it sets, from the operands a, b and c. */
// clang-format off
#define ELEMENTWISE(X)                                                                  \
    X(ADD,              "add d:dd",             d, a->d + b->d)                         \
    X(SUBTRACT,         "subtract d:dd",        d, a->d - b->d)                         \
    X(MULTIPLY,         "multiply d:dd",        d, a->d * b->d)                         \
    X(MULTIPLY_ADD,     "multiply_add d:ddd",   d, a->d * b->d + c->d) /* rounded twice */ \
    X(MULTIPLY_TWICE,   "multiply_twice d:ddd", d, a->d * b->d * c->d)                  \
    X(DIVIDE,           "divide d:dd",          d, a->d / b->d)                         \
    X(MOD,              "mod d:dd",             d, floored_mod(a->d, b->d))             \
    X(NEGATIVE,         "negative d:d",         d, -a->d)                               \
    X(ABSOLUTE,         "absolute d:d",         d, fabs(a->d))                          \
    X(MINIMUM,          "minimum d:dd",         d, nan_or(a->d, a->d < b->d ? a->d : b->d)) \
    X(MAXIMUM,          "maximum d:dd",         d, nan_or(a->d, a->d > b->d ? a->d : b->d)) \
    X(SQRT,             "sqrt d:d",             d, sqrt(a->d))                          \
    X(FLOOR,            "floor d:d",            d, floor(a->d))                         \
    X(CEIL,             "ceil d:d",             d, ceil(a->d))                          \
    X(RINT,             "rint d:d",             d, rint(a->d))                          \
    X(COPYSIGN,         "copysign d:dd",        d, copysign(a->d, b->d))                \
    X(LESS,             "less b:dd",            u, all_if(a->d < b->d))                 \
    X(LESS_EQUAL,       "less_equal b:dd",      u, all_if(a->d <= b->d))                \
    X(EQUAL,            "equal b:dd",           u, all_if(a->d == b->d))                \
    X(NOT_EQUAL,        "not_equal b:dd",       u, all_if(a->d != b->d))                \
    X(WHOLE_ADD,        "add i:ii",             u, a->u + b->u)                         \
    X(WHOLE_SUBTRACT,   "subtract i:ii",        u, a->u - b->u)                         \
    X(WHOLE_MULTIPLY,   "multiply i:ii",        u, a->u * b->u)                         \
    X(WHOLE_DIVIDE,     "floor_divide i:ii",    u, floored_quotient(a->i, b->i))        \
    X(WHOLE_MOD,        "mod i:ii",             i, floored_remainder(a->i, b->i))       \
    X(UNSIGNED_DIVIDE,  "divide_unsigned i:ii", u, b->u ? a->u / b->u : 0)              \
    X(SHIFT_LEFT,       "shift_left i:ii",      u, a->u << (b->u & 63) & all_if(b->u < 64)) \
    X(SHIFT_RIGHT,      "shift_right i:ii",     u, a->u >> (b->u & 63) & all_if(b->u < 64)) \
    X(WHOLE_NEGATIVE,   "negative i:i",         u, 0 - a->u)                            \
    X(WHOLE_ABSOLUTE,   "absolute i:i",         u, negated_if(a->u >> 63, a->u))        \
    X(WHOLE_MINIMUM,    "minimum i:ii",         i, a->i < b->i ? a->i : b->i)           \
    X(WHOLE_MAXIMUM,    "maximum i:ii",         i, a->i > b->i ? a->i : b->i)           \
    X(WHOLE_LESS,       "less b:ii",            u, all_if(a->i < b->i))                 \
    X(WHOLE_LESS_EQUAL, "less_equal b:ii",      u, all_if(a->i <= b->i))                \
    X(WHOLE_EQUAL,      "equal b:ii",           u, all_if(a->i == b->i))                \
    X(WHOLE_NOT_EQUAL,  "not_equal b:ii",       u, all_if(a->i != b->i))                \
    X(AND,              "and T:TT",             u, a->u & b->u)                         \
    X(OR,               "or T:TT",              u, a->u | b->u)                         \
    X(XOR,              "xor T:TT",             u, a->u ^ b->u)                         \
    X(NOT,              "not b:b",              u, ~a->u)                               \
    X(WHERE,            "where T:bTT",          u, (b->u & a->u) | (c->u & ~a->u))      \
    X(TO_DOUBLE,        "to_double d:i",        d, as_double(a->u))                     \
    X(TO_WHOLE,         "to_whole i:d",         u, cut_to_whole(a->u))                  \
    X(FLAG_TO_WHOLE,    "to_whole i:b",         u, a->u & 1)

/* These too rest on nothing but their operands. The first eight are in the order of `apply`. */
#define FUNCTIONS_OF_OPERANDS(X)                        \
    X(APPLY_LOG,        "log d:d")                      \
    X(APPLY_LOG1P,      "log1p d:d")                    \
    X(APPLY_EXP,        "exp d:d")                      \
    X(APPLY_POWER,      "power d:dd")                   \
    X(APPLY_SINPI,      "sinpi d:d")                    \
    X(APPLY_COSPI,      "cospi d:d")                    \
    X(APPLY_NORMAL,     "normal_quantile d:d")          \
    X(APPLY_EXPONENTIAL,"exponential_quantile d:d")     \
    X(REDUCE_ANGLE,     "reduce_angle id:d")            \
    X(TAKE,             "take T:i")                     \
    X(SEARCH,           "search i:d")                   \
    X(PIECES,           "pieces d:d")                   \
    X(SYMMETRIC_CDF,    "symmetric_cdf d:d")            \
    X(PHILOX,           "philox d:iiii")

/* T is any one type. checker.c has the rules for a signature that is only a name. */
#define OTHER_INSTRUCTIONS(X)                           \
    X(CONSTANT,         "constant T:")                  \
    X(ARGUMENT,         "argument T:")                  \
    X(ORIGIN,           "origin i:")                    \
    X(INDEX,            "index i:")                     \
    X(PREVIOUS,         "previous T:T")                 \
    X(HOLD,             "hold T:Tb")                    \
    X(ACCUMULATE,       "accumulate d:db")              \
    X(WHOLE_ACCUMULATE, "accumulate i:ib")              \
    X(QUEUE,            "queue d:dddb")                 \
    X(ZIGGURAT,         "layers d:")                    \
    X(ACCEPT,           "accept T:")                    \
    X(UNIFORMS,         "uniforms")                     \
    X(CALL,             "call")                         \
    X(REFUSE,           "refuse")                       \
    X(TOTAL,            "total")                        \
    X(ONLY,             "only")                         \
    X(REPEAT,           "repeat")
// clang-format on

#define AS_OPCODE(name, ...) OP_##name,
enum { ELEMENTWISE(AS_OPCODE) FUNCTIONS_OF_OPERANDS(AS_OPCODE) OTHER_INSTRUCTIONS(AS_OPCODE) OPS };
enum { FIRST_FUNCTION = OP_APPLY_LOG, FIRST_OTHER = OP_CONSTANT };
extern const char *const SIGNATURES[OPS];

/* The lanes of a value. Lane i is at[i & mask]: a mask of 0 marks one value for all the rows,
 * which then fills one group. */
typedef struct {
    Word *at;
    size_t mask;
} Lanes;

typedef struct {
    Lanes lanes;
    char type;
    size_t home; /* its register */
    size_t maker, uses;
    size_t last_use; /* the instruction after which that is free again */
    Word *direct;    /* if set, the caller's buffer serves in place of the register */
} Value;

enum { PCG64, XOSHIRO, SUPPLIED }; /* the loader supplies the last, a batch at a time */
typedef struct {
    int kind, mirrored;
    double half_step;
    uint64_t *state, reserved[4];
    const Word *supplied;
    uint64_t used;
} Engine;

typedef struct Program Program;

typedef struct {
    int op;
    size_t result, results; /* the first of its values, and how many */
    size_t *operands, arity;
    size_t cycle_end; /* if a cycle starts here, the instruction after it */

    /* What a run has at hand: the first operands, the result, and the case for one row. */
    Lanes in[3];
    Word *out;
    int row_case;

    /* What the loader sets. The two tags are its own, and come back with a fault or an error. */
    Word number;   /* a constant, an argument's place, a rank, servers, or a patience */
    Program *body; /* of ONLY, it may be loaded when first needed */
    void *tag, *source_tag;
    const Word *table; /* or a cdf, or the widths of layers */
    size_t size;
    union {
        Engine engine;
        uint64_t key[2];
        struct {
            const int32_t *guide;
            size_t cells, piece_count;
            const Piece *pieces;
        };
    };
    const char *avoid; /* for each uniform of a row: 1 for not 0, plus 2 for not 1 */

    /* What it keeps from row to row. */
    Word last;
    void *memory;
    size_t held, next;
    uint64_t attempts, fruitless;
} Instruction;

typedef struct {
    const Instruction *check; /* NULL if there is no fault */
    size_t row;
    int64_t rank;
    Word shown[MOST_SHOWN];
    char types[MOST_SHOWN];
} Fault;

struct Program {
    Instruction *instructions;
    Value *values;
    size_t *outputs;
    size_t length, value_count, output_count, registers;
    size_t start;   /* the instructions before it are constants */
    int looks_back; /* it has a PREVIOUS */
    Word *constants;
    const Word *bound; /* the frame in which its instructions are set for one row, if any */
    uint64_t done;     /* rows so far */
    Fault fault;       /* of the latest lanes */
};

/* checker.c. A program must pass before it runs; each gives NULL, or what is wrong. */
const char *check_program(Program *program);
const char *check_body(const Program *outer, const Instruction *instruction);
void free_program(Program *program);

/* machine.c */
enum { FINE, NO_MEMORY, TOO_DEEP, STARVED, INTERRUPTED };
typedef struct Run Run;
struct Run {
    int level;
    uint64_t origin;
    void *const *arguments; /* by the number of the instruction; booleans are bytes */
    void *const *outputs;
    /* Each is false if the run must stop. `poll` is called now and then. */
    int (*call)(Run *, const Program *, const Instruction *, size_t first, size_t n);
    const Word *(*supply)(Run *, const Instruction *, size_t n); /* which last until the next */
    int (*load_body)(Run *, Program *, Instruction *);
    int (*poll)(Run *);
    Fault fault;
    const Instruction *starved;

    struct Frame {
        void *memory;
        size_t words;
    } frames[DEEPEST];
    size_t work;
};
int run_program(Program *program, Run *run, size_t rows);
/* Leaves the uniforms of the next rows to `copy`, which was loaded from the same code. */
void leave_rows(Program *program, Program *copy, size_t rows);
/* Of the attempts that ACCEPT has made, those up to the last value that it handed out. */
uint64_t attempts_used(const Instruction *instruction);
