/* Checks a program, so that the machine need check nothing, and gives each value a register. */
#include "machine.h"

#include <stdlib.h>

#define AS_SIGNATURE(name, signature) signature,
#define FIRST_AS_SIGNATURE(name, signature, member, formula) signature,
const char *const SIGNATURES[OPS] = {ELEMENTWISE(FIRST_AS_SIGNATURE) FUNCTIONS_OF_OPERANDS(
    AS_SIGNATURE) OTHER_INSTRUCTIONS(AS_SIGNATURE)};

#define REQUIRE(condition, otherwise) \
    if (!(condition)) return otherwise

static char result_type(const Program *p, const Instruction *s, size_t k) {
    return p->values[s->result + k].type;
}

static char operand_type(const Program *p, const Instruction *s, size_t k) {
    return p->values[s->operands[k]].type;
}

static char output_type(const Program *p, size_t k) { return p->values[p->outputs[k]].type; }

static int fits_signature(const Program *p, const Instruction *s, const char *letters) {
    if (strlen(letters) != s->results + 1 + s->arity || letters[s->results] != ':') return 0;
    for (size_t k = 0; letters[k]; k++) {
        if (k == s->results) continue;
        char type = k < s->results ? result_type(p, s, k) : operand_type(p, s, k - s->results - 1);
        if (type != (letters[k] == 'T' ? result_type(p, s, 0) : letters[k])) return 0;
    }
    return 1;
}

static int has_its_types(const Program *p, const Instruction *s) {
    const char *letters = strchr(SIGNATURES[s->op], ' ');
    if (letters) return fits_signature(p, s, letters + 1);
    if (s->op == OP_UNIFORMS) {
        for (size_t k = 0; k < s->results; k++) REQUIRE(result_type(p, s, k) == 'd', 0);
        return !s->arity && s->results <= WIDEST_ROW && s->size == s->results;
    }
    if (s->op == OP_CALL) return s->results == 1;
    if (s->op == OP_TOTAL)
        return s->arity && operand_type(p, s, 0) == 'i' && s->results == 2 &&
               result_type(p, s, 0) != 'b' && result_type(p, s, 1) == 'b';
    REQUIRE(s->arity && operand_type(p, s, 0) == 'b', 0);
    if (s->op == OP_REFUSE)
        return s->results == 1 && result_type(p, s, 0) == 'b' && s->arity <= 1 + MOST_SHOWN;
    /* After the test, ONLY and REPEAT take a value for each result. */
    REQUIRE(s->arity > s->results, 0);
    for (size_t k = 0; k < s->results; k++)
        REQUIRE(result_type(p, s, k) == operand_type(p, s, 1 + k), 0);
    return 1;
}

static int has_its_data(const Program *p, const Instruction *s) {
    switch (s->op) {
    case OP_TAKE: return s->size && result_type(p, s, 0) != 'b';
    case OP_SEARCH: return s->cells && s->cells <= INT32_MAX;
    case OP_PIECES: return s->cells && s->cells <= INT32_MAX && s->piece_count == s->size + 1;
    case OP_SYMMETRIC_CDF: return s->size >= PIECE_TERMS;
    case OP_ARGUMENT: return s->number.i >= 0;
    case OP_QUEUE: return s->number.i > 0;
    case OP_ZIGGURAT: return s->body && (s->size == LAYERS || s->size == 2 * LAYERS);
    case OP_ACCEPT: return s->body && s->number.d >= 0;
    case OP_TOTAL:
    case OP_REPEAT: return s->body != NULL;
    default: return 1;
    }
}

const char *check_body(const Program *outer, const Instruction *s) {
    const Program *body = s->body;
    size_t skipped = s->op == OP_ONLY ? 1 + s->results : s->arity ? 1 : 0;
    for (size_t at = 0; at < body->length; at++) {
        const Instruction *inner = &body->instructions[at];
        if (inner->op != OP_ARGUMENT) continue;
        REQUIRE(
            inner->number.u < s->arity - skipped &&
                result_type(body, inner, 0) == operand_type(outer, s, skipped + inner->number.u),
            "a body takes an argument that it is not given");
    }
    size_t count = body->output_count, first = s->op == OP_REPEAT;
    const char *misfit = "the outputs of a body do not fit its instruction";
    if (s->op == OP_ACCEPT) {
        REQUIRE(count >= 2 && output_type(body, count - 1) == 'b', misfit);
        for (size_t k = 0; k + 1 < count; k++)
            REQUIRE(output_type(body, k) == result_type(outer, s, 0), misfit);
        return NULL;
    }
    size_t results = s->op == OP_TOTAL ? 1 : s->results;
    REQUIRE(count == first + results && (!first || output_type(body, 0) == 'b'), misfit);
    for (size_t k = 0; k < results; k++)
        REQUIRE(output_type(body, first + k) == result_type(outer, s, k), misfit);
    return NULL;
}

static size_t unit_end(const Program *p, size_t at) {
    return p->instructions[at].cycle_end ? p->instructions[at].cycle_end : at + 1;
}

/* A unit is a cycle, or one instruction that is on none. */
static const char *check_unit(Program *p, size_t start, size_t end) {
    REQUIRE(start < end && end <= p->length, "a cycle lies outside the program");
    int is_cycle = p->instructions[start].cycle_end != 0;
    size_t cycle_values = p->instructions[end - 1].result + p->instructions[end - 1].results;
    for (size_t at = start; at < end; at++) {
        Instruction *s = &p->instructions[at];
        REQUIRE(s->op >= 0 && s->op < OPS && s->results, "an instruction is unknown");
        REQUIRE(at == start || !s->cycle_end, "cycles overlap");
        REQUIRE(!is_cycle || s->arity, "an instruction without operands is on a cycle");
        size_t known = is_cycle && s->op == OP_PREVIOUS ? cycle_values : s->result;
        for (size_t k = 0; k < s->arity; k++) {
            REQUIRE(s->operands[k] < known, "an operand is used before it is made");
            p->values[s->operands[k]].uses++;
        }
        p->values[s->result].maker = at;
        p->looks_back |= s->op == OP_PREVIOUS;
        REQUIRE(has_its_types(p, s), "the types of an instruction do not fit");
        REQUIRE(has_its_data(p, s), "the data of an instruction do not fit");
        const char *wrong = s->body ? check_body(p, s) : NULL;
        REQUIRE(!wrong, wrong);
    }
    return NULL;
}

/* A product that only one sum or product uses is worked out within that, which saves a pass. What
 * is left in its place counts as a constant, and so is passed over. */
static void fuse_product(Program *p, Instruction *s, size_t earliest) {
    for (size_t k = 0; k < 2 && (s->op == OP_ADD || s->op == OP_MULTIPLY); k++) {
        const Value *product = &p->values[s->operands[k]];
        Instruction *maker = &p->instructions[product->maker];
        if (product->uses > 1 || product->maker < earliest || maker->op != OP_MULTIPLY ||
            maker->result != s->operands[k])
            continue;
        s->operands[2] = s->operands[1 - k], s->arity = 3;
        s->operands[0] = maker->operands[0], s->operands[1] = maker->operands[1];
        s->op = s->op == OP_ADD ? OP_MULTIPLY_ADD : OP_MULTIPLY_TWICE;
        maker->op = OP_CONSTANT, maker->arity = 0;
    }
}

/* Nothing is moved into a cycle or out of one, and nothing on one is changed. */
static void fuse_products(Program *p) {
    for (size_t at = 0, earliest = 0; at < p->length; at = unit_end(p, at))
        if (p->instructions[at].cycle_end)
            earliest = unit_end(p, at);
        else
            fuse_product(p, &p->instructions[at], earliest);
}

/* What a unit uses must last to its end. On one row, a double that the instruction before has just
 * made is taken from the processor's register, since the way through memory is long. */
static void trace_operands(Program *p) {
    const Instruction *before = NULL;
    for (size_t start = 0, end; start < p->length; start = end) {
        Instruction *first = &p->instructions[start];
        Instruction *stop = &p->instructions[end = unit_end(p, start)];
        if (first->cycle_end) before = first->op == OP_PREVIOUS ? stop - 1 : NULL;
        for (Instruction *s = first; s < stop; before = s++) {
            int may_hold = before && (before->op < FIRST_FUNCTION || before->op == OP_PREVIOUS) &&
                           result_type(p, before, 0) == 'd' &&
                           (s->op < FIRST_FUNCTION || (s == first && s->cycle_end));
            s->row_case = s->op;
            for (size_t k = 0; k < s->arity; k++) {
                p->values[s->operands[k]].last_use = end;
                if (may_hold && s->operands[k] == before->result)
                    s->row_case = s->op + OPS * (int)(k + 1);
            }
        }
    }
    for (size_t k = 0; k < p->output_count; k++) p->values[p->outputs[k]].last_use = SIZE_MAX;
}

/* A result never shares a register with an operand of its unit. The latest freed is taken first,
 * as it is in the cache. */
static void assign_registers(Program *p, size_t *unused) {
    size_t free_count = 0;
    for (size_t start = 0, end; start < p->length; start = end) {
        Instruction *first = &p->instructions[start];
        Instruction *stop = &p->instructions[end = unit_end(p, start)];
        if (first->op == OP_CONSTANT) continue;
        for (size_t v = first->result; v < stop[-1].result + stop[-1].results; v++)
            p->values[v].home = free_count ? unused[--free_count] : ++p->registers;
        for (Instruction *s = first; s < stop; s++)
            for (size_t k = 0; k < s->arity + s->results; k++) {
                Value *v = &p->values[k < s->arity ? s->operands[k] : s->result + k - s->arity];
                if (v->home && v->last_use <= end && !v->lanes.mask) {
                    unused[free_count++] = v->home;
                    v->lanes.mask = 1; /* marks it as freed, until the machine sets the mask */
                }
            }
    }
}

static int fill_constants(Program *p) {
    size_t count = 0;
    for (size_t at = 0; at < p->length; at++) count += p->instructions[at].op == OP_CONSTANT;
    REQUIRE(p->constants = malloc((count + 1) * GROUP * sizeof(Word)), 0);
    Word *group = aligned_to_line(p->constants);
    for (size_t at = 0; at < p->length; at++) {
        const Instruction *s = &p->instructions[at];
        if (s->op != OP_CONSTANT) continue;
        for (size_t i = 0; i < GROUP; i++) group[i] = s->number;
        p->values[s->result].lanes = (Lanes){group, 0};
        group += GROUP;
    }
    return 1;
}

const char *check_program(Program *p) {
    for (size_t v = 0; v < p->value_count; v++)
        REQUIRE(p->values[v].type && strchr("dib", p->values[v].type), "a type is unknown");
    for (size_t at = 0; at < p->length; at = unit_end(p, at)) {
        const char *wrong = check_unit(p, at, unit_end(p, at));
        REQUIRE(!wrong, wrong);
    }
    for (size_t k = 0; k < p->output_count; k++) {
        REQUIRE(p->outputs[k] < p->value_count, "an output is never made");
        p->values[p->outputs[k]].uses++;
    }
    size_t *unused = malloc((p->value_count + 1) * sizeof *unused);
    int has_memory = unused && fill_constants(p);
    while (p->start < p->length && p->instructions[p->start].op == OP_CONSTANT) p->start++;
    if (has_memory) fuse_products(p), trace_operands(p), assign_registers(p, unused);
    free(unused);
    return has_memory ? NULL : "there is no memory for it";
}

void free_program(Program *p) {
    if (!p) return;
    for (size_t at = 0; at < p->length; at++) {
        free_program(p->instructions[at].body);
        free(p->instructions[at].operands);
        free(p->instructions[at].memory);
    }
    free(p->instructions), free(p->values), free(p->outputs), free(p->constants), free(p);
}
