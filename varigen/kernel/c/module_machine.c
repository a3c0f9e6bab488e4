/* The binding of the machine: loads the code that assembler.py makes, and runs it on buffers. */
#include "module.h"

#include "machine.h"

#include <stdlib.h>

typedef struct {
    PyObject_HEAD Program *program;
    PyObject *kept; /* a list of all that the program points into */
    int is_running;
} Machine;

enum { ENGINE_OF, CODE }; /* the first two that are kept */

static int malformed(const char *why) {
    PyErr_Format(PyExc_ValueError, "the machine refuses a program: %s", why);
    return 0;
}

/* The formats of the buffers that hold a type of the machine, a guide (g) or an engine (e). */
static const char *formats_of(char type) {
    return type == 'd' ? "d" : type == 'i' ? "lq" : type == 'b' ? "?" : type == 'g' ? "il" : "LQ";
}

/* Hands a new object over to the list. */
static int is_kept(PyObject *made, PyObject *kept) {
    int is_held = made && PyList_Append(kept, made) == 0;
    Py_XDECREF(made);
    return is_held;
}

/* The items of a contiguous buffer of that type, which stay where they are as long as `kept`. */
static void *items_of(PyObject *source, char type, int flags, size_t *count, PyObject *kept) {
    static Word nothing;
    Py_buffer view;
    PyObject *pinned = PyMemoryView_FromObject(source);
    if (!is_kept(pinned, kept) ||
        PyObject_GetBuffer(pinned, &view, flags | PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) < 0)
        return NULL;
    const size_t size = type == 'b' ? 1 : type == 'g' ? 4 : 8;
    void *items = view.len ? view.buf : &nothing;
    int suits = strlen(view.format) == 1 && strchr(formats_of(type), *view.format) &&
                (size_t)view.itemsize == size && (uintptr_t)items % size == 0 && view.ndim == 1;
    *count = (size_t)view.len / size;
    PyBuffer_Release(&view);
    return suits || malformed("a buffer has the wrong type or shape") ? items : NULL;
}

static void *rows_of(PyObject *source, char type, int flags, size_t rows, PyObject *kept) {
    size_t count;
    void *items = source ? items_of(source, type, flags, &count, kept) : NULL;
    return !items || count >= rows || malformed("a buffer is too short") ? items : NULL;
}

/* Loading */

static Program *load(PyObject *code, PyObject *kept, size_t depth);

static int unpack(PyObject *tuple, const char *format, ...) {
    if (!PyTuple_Check(tuple)) return malformed("a part of its code is no tuple");
    va_list parts;
    va_start(parts, format);
    int fits = PyArg_VaParse(tuple, format, parts);
    va_end(parts);
    return fits;
}

static Word as_word(PyObject *number, char type) {
    if (type == 'd') return (Word){.d = PyFloat_AsDouble(number)};
    int64_t whole = PyLong_AsLongLong(number);
    return (Word){.i = type == 'b' && whole ? -1 : whole};
}

static size_t *load_numbers(PyObject *tuple, size_t *count) {
    size_t *numbers =
        malloc(((size_t)PyTuple_Size(tuple) + 1) * sizeof *numbers); /* fusing adds one */
    if (!numbers) return PyErr_NoMemory(), NULL;
    for (*count = 0; *count < (size_t)PyTuple_Size(tuple) && !PyErr_Occurred(); ++*count)
        numbers[*count] = PyLong_AsSize_t(PyTuple_GetItem(tuple, (Py_ssize_t)*count));
    return numbers;
}

static int load_engine(Instruction *s, PyObject *source, PyObject *kept) {
    const char *kind;
    PyObject *state;
    size_t words;
    PyObject *engine = PyObject_CallFunctionObjArgs(PyList_GetItem(kept, ENGINE_OF), source, NULL);
    if (!is_kept(engine, kept) ||
        !unpack(engine, "sOpd", &kind, &state, &s->engine.mirrored, &s->engine.half_step))
        return 0;
    s->source_tag = source;
    if (!strcmp(kind, "supplied")) { /* its tag lists the function, and then its latest batch */
        s->engine.kind = SUPPLIED, s->tag = Py_BuildValue("[O]", state);
        return is_kept(s->tag, kept);
    }
    if (!(s->engine.state = items_of(state, 'e', PyBUF_WRITABLE, &words, kept))) return 0;
    s->engine.kind = strcmp(kind, "pcg64") ? XOSHIRO : PCG64;
    if (s->engine.kind == PCG64 ? words == 4
                                : !strcmp(kind, "xoshiro") && words == 4 * XOSHIRO_LANES)
        return 1;
    return malformed("an engine is unknown");
}

static int load_search(Instruction *s, PyObject *data, PyObject *kept) {
    PyObject *cdf, *guide, *pieces = NULL;
    size_t size;
    if (!unpack(data, "OO|O", &cdf, &guide, &pieces)) return 0;
    if (!(s->table = items_of(cdf, 'd', 0, &s->size, kept))) return 0;
    if (!(s->guide = items_of(guide, 'g', 0, &size, kept))) return 0;
    s->cells = size - 1;
    if (!pieces) return 1;
    if (!(s->pieces = items_of(pieces, 'd', 0, &size, kept))) return 0;
    s->piece_count = size * sizeof(double) / sizeof(Piece);
    return 1;
}

static int load_data(Instruction *s, char type, PyObject *data, PyObject *kept, size_t depth) {
    PyObject *source, *table, *body = NULL;
    long long rank;
    unsigned long long key[2];
    Py_ssize_t size;
    switch (s->op) {
    case OP_CONSTANT: s->number = as_word(data, type); return !PyErr_Occurred();
    case OP_ARGUMENT:
    case OP_QUEUE: s->number = as_word(data, 'i'); return !PyErr_Occurred();
    case OP_CALL: s->tag = data; return 1;
    case OP_SYMMETRIC_CDF:
    case OP_TAKE: return (s->table = items_of(data, type, 0, &s->size, kept)) != NULL;
    case OP_SEARCH:
    case OP_PIECES: return load_search(s, data, kept);
    case OP_PHILOX:
        if (!unpack(data, "KK", &key[0], &key[1])) return 0;
        s->key[0] = key[0], s->key[1] = key[1];
        return 1;
    case OP_REFUSE:
        if (!unpack(data, "LO", &rank, &s->tag)) return 0;
        s->number.i = rank;
        return 1;
    case OP_UNIFORMS:
        if (!unpack(data, "OS", &source, &table)) return 0;
        s->avoid = PyBytes_AsString(table), size = PyBytes_Size(table), s->size = (size_t)size;
        return load_engine(s, source, kept);
    case OP_ZIGGURAT:
        if (!unpack(data, "OOO", &source, &table, &body) || !load_engine(s, source, kept)) return 0;
        if (!(s->table = items_of(table, 'd', 0, &s->size, kept))) return 0;
        break;
    case OP_ACCEPT:
        if (!unpack(data, "OdO", &body, &s->number.d, &s->tag)) return 0;
        break;
    case OP_TOTAL:
        if (!unpack(data, "LOO", &rank, &body, &s->source_tag)) return 0;
        s->number.i = rank;
        break;
    case OP_ONLY:
    case OP_REPEAT:
        if (PyCallable_Check(data))
            s->tag = data;
        else
            body = data;
    }
    return !body || (s->body = load(body, kept, depth + 1));
}

static int load_instruction(Program *p, Instruction *s, PyObject *code, PyObject *kept,
                            size_t depth) {
    const char *types;
    PyObject *operands, *data;
    if (!unpack(code, "isO!O", &s->op, &types, &PyTuple_Type, &operands, &data)) return 0;
    s->result = p->value_count, s->results = strlen(types);
    if (s->result + s->results > p->registers) { /* until the check, the room for values */
        Value *grown = realloc(p->values, 2 * (s->result + s->results) * sizeof(Value));
        if (!grown) return PyErr_NoMemory(), 0;
        p->values = grown, p->registers = 2 * (s->result + s->results);
    }
    for (size_t k = 0; k < s->results; k++) p->values[p->value_count++] = (Value){.type = types[k]};
    s->operands = load_numbers(operands, &s->arity);
    return !PyErr_Occurred() && load_data(s, *types, data, kept, depth);
}

static int load_into(Program *p, PyObject *code, PyObject *kept, size_t depth) {
    PyObject *instructions, *outputs, *cycles;
    if (depth == DEEPEST) return malformed("its bodies lie too deep");
    if (!unpack(code, "O!O!O!", &PyTuple_Type, &instructions, &PyTuple_Type, &outputs,
                &PyTuple_Type, &cycles))
        return 0;
    const Py_ssize_t length = PyTuple_Size(instructions);
    if (!(p->instructions = calloc((size_t)length + 1, sizeof(Instruction))))
        return PyErr_NoMemory(), 0;
    p->length = (size_t)length;
    for (Py_ssize_t at = 0; at < length; at++)
        if (!load_instruction(p, p->instructions + at, PyTuple_GetItem(instructions, at), kept,
                              depth))
            return 0;
    for (Py_ssize_t k = 0, start, stop; k < PyTuple_Size(cycles); k++) {
        if (!unpack(PyTuple_GetItem(cycles, k), "nn", &start, &stop)) return 0;
        if (start < 0 || start >= length || stop <= start)
            return malformed("a cycle lies outside the program");
        p->instructions[start].cycle_end = (size_t)stop;
    }
    p->outputs = load_numbers(outputs, &p->output_count);
    if (PyErr_Occurred()) return 0;
    p->registers = 0;
    const char *wrong = check_program(p);
    return !wrong || malformed(wrong);
}

static Program *load(PyObject *code, PyObject *kept, size_t depth) {
    Program *p = calloc(1, sizeof *p);
    if (!p) return PyErr_NoMemory(), NULL;
    if (PyList_Append(kept, code) == 0 && load_into(p, code, kept, depth)) return p;
    free_program(p);
    return NULL;
}

/* Machine(code, engine_of), where engine_of(source) says how to take the uniforms of a source. */
static PyObject *machine_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    PyObject *code, *engine_of;
    if (!PyArg_ParseTuple(args, "OO", &code, &engine_of)) return NULL;
    Machine *self = (Machine *)PyType_GenericAlloc(type, 0);
    if (self && !((self->kept = Py_BuildValue("[O]", engine_of)) &&
                  (self->program = load(code, self->kept, 0))))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static int machine_traverse(PyObject *self, visitproc visit, void *arg) {
    Py_VISIT(((Machine *)self)->kept);
    Py_VISIT(Py_TYPE(self));
    return 0;
}

static void machine_free(PyObject *self) {
    PyTypeObject *type = Py_TYPE(self);
    PyObject_GC_UnTrack(self);
    free_program(((Machine *)self)->program);
    Py_XDECREF(((Machine *)self)->kept);
    PyObject_GC_Del(self);
    Py_DECREF(type);
}

/* Running */

typedef struct {
    Run run;
    Machine *machine;
    PyThreadState *thread;
} Running;

static int load_body(Run *run, Program *outer, Instruction *s) {
    Running *running = (Running *)run;
    PyEval_RestoreThread(running->thread);
    PyObject *code = PyObject_CallNoArgs(s->tag);
    s->body = code ? load(code, running->machine->kept, 0) : NULL;
    const char *wrong = s->body ? check_body(outer, s) : NULL;
    if (wrong) malformed(wrong), free_program(s->body), s->body = NULL;
    Py_XDECREF(code);
    running->thread = PyEval_SaveThread();
    return s->body != NULL;
}

static PyObject *as_object(Word x, char type) {
    return type == 'd'   ? PyFloat_FromDouble(x.d)
           : type == 'i' ? PyLong_FromLongLong(x.i)
                         : PyBool_FromLong(x.u != 0);
}

/* Takes over the item. On any error the list is gone. */
static void append(PyObject **list, PyObject *item) {
    if (!item || PyList_Append(*list, item) < 0) Py_CLEAR(*list);
    Py_XDECREF(item);
}

/* The function gets a list of values for each operand, and gives a list. */
static int call_python(Run *run, const Program *p, const Instruction *s, size_t first, size_t n) {
    Running *running = (Running *)run;
    PyEval_RestoreThread(running->thread);
    PyObject *operands = PyList_New(0);
    for (size_t k = 0; operands && k < s->arity; k++) {
        const Value *x = &p->values[s->operands[k]];
        PyObject *column = PyList_New(0);
        for (size_t i = first; column && i < first + n; i++)
            append(&column, as_object(x->lanes.at[i & x->lanes.mask], x->type));
        append(&operands, column);
    }
    PyObject *made = operands ? PyObject_CallFunctionObjArgs(s->tag, operands, NULL) : NULL;
    for (size_t i = 0; !PyErr_Occurred() && i < n; i++) {
        PyObject *item = PyList_GetItem(made, (Py_ssize_t)i);
        if (item) s->out[first + i] = as_word(item, p->values[s->result].type);
    }
    Py_XDECREF(operands);
    Py_XDECREF(made);
    int is_fine = !PyErr_Occurred();
    running->thread = PyEval_SaveThread();
    return is_fine;
}

/* The function is given a count, and whether to give words in place of uniforms. */
static const Word *supply(Run *run, const Instruction *s, size_t n) {
    Running *running = (Running *)run;
    PyEval_RestoreThread(running->thread);
    const int as_words = s->op == OP_ZIGGURAT;
    PyObject *made =
        PyList_SetSlice(s->tag, 1, 2, NULL) < 0
            ? NULL
            : PyObject_CallFunction(PyList_GetItem(s->tag, 0), "ni", (Py_ssize_t)n, as_words);
    const Word *items = rows_of(made, as_words ? 'e' : 'd', 0, n, s->tag);
    Py_XDECREF(made);
    running->thread = PyEval_SaveThread();
    return items;
}

static int no_signal(Run *run) {
    Running *running = (Running *)run;
    PyEval_RestoreThread(running->thread);
    int status = PyErr_CheckSignals();
    running->thread = PyEval_SaveThread();
    return status == 0;
}

static int is_idle(const Machine *self) {
    if (self->is_running) PyErr_SetString(PyExc_RuntimeError, "the machine is already running");
    return !self->is_running;
}

/* A view of the first rows of the caller's buffer, or else of a new one. */
static PyObject *output_view(PyObject *given, char type, Py_ssize_t rows) {
    const char *format = type == 'i' ? (sizeof(long) == 8 ? "l" : "q") : formats_of(type);
    if (rows >= PY_SSIZE_T_MAX / 16) return PyErr_NoMemory();
    PyObject *owner = given
                          ? Py_NewRef(given)
                          : PyByteArray_FromStringAndSize(NULL, (rows + 1) * (type == 'b' ? 1 : 8));
    PyObject *view = owner ? PyMemoryView_FromObject(owner) : NULL;
    PyObject *typed =
        view && !given ? PyObject_CallMethod(view, "cast", "s", format) : Py_XNewRef(view);
    PyObject *cut = typed ? PySequence_GetSlice(typed, 0, rows) : NULL;
    Py_XDECREF(owner);
    Py_XDECREF(view);
    Py_XDECREF(typed);
    return cut;
}

/* Finds the arguments by their instructions, and then the outputs. Gives views of those. */
static PyObject *find_buffers(const Program *p, size_t rows, PyObject *arguments, PyObject *out,
                              void **buffers, PyObject *kept) {
    for (size_t at = 0; at < p->length; at++) {
        const Instruction *s = &p->instructions[at];
        if (s->op != OP_ARGUMENT) continue;
        PyObject *given = PySequence_GetItem(arguments, (Py_ssize_t)s->number.i);
        buffers[at] = rows_of(given, p->values[s->result].type, 0, rows, kept);
        Py_XDECREF(given);
        if (!buffers[at]) return NULL;
    }
    PyObject *views = PyList_New(0);
    for (Py_ssize_t k = 0; views && (size_t)k < p->output_count; k++) {
        char type = p->values[p->outputs[k]].type;
        PyObject *given = k < PyTuple_Size(out) ? PyTuple_GetItem(out, k) : NULL;
        PyObject *view = output_view(given, type, (Py_ssize_t)rows);
        void *items = buffers[p->length + (size_t)k] =
            rows_of(view, type, PyBUF_WRITABLE, rows, kept);
        if (!items || PyList_Append(views, view) < 0) Py_CLEAR(views);
        Py_XDECREF(view);
    }
    return views;
}

/* None, or (row, rank, the check's function, the values shown to it). */
static PyObject *fault_of(const Fault *fault) {
    if (!fault->check) return none_if(1);
    PyObject *shown = PyList_New(0);
    for (size_t k = 0; shown && k + 1 < fault->check->arity; k++) {
        append(&shown, as_object(fault->shown[k], fault->types[k]));
    }
    return Py_BuildValue("nLON", (Py_ssize_t)fault->row, (long long)fault->rank, fault->check->tag,
                         shown);
}

static void raise_for(int status, const Run *run) {
    if (status == NO_MEMORY) PyErr_NoMemory();
    if (status == TOO_DEEP)
        PyErr_SetString(PyExc_RecursionError, "a program's bodies lie too deep");
    if (status != STARVED) return;
    PyObject *error =
        PyObject_CallFunction(run->starved->tag, "K", (unsigned long long)run->starved->fruitless);
    if (error) PyErr_SetObject((PyObject *)Py_TYPE(error), error);
    Py_XDECREF(error);
}

/* run(level, rows, arguments, out, origin, done) gives the outputs and the fault. */
static PyObject *machine_run(PyObject *object, PyObject *args) {
    Machine *self = (Machine *)object;
    Program *p = self->program;
    int level;
    Py_ssize_t rows;
    unsigned long long origin, done;
    PyObject *arguments, *out, *answer = NULL;
    if (!PyArg_ParseTuple(args, "inOO!KK", &level, &rows, &arguments, &PyTuple_Type, &out, &origin,
                          &done))
        return NULL;
    if (!is_level(level) || rows < 0) return none_if(0);
    if (!is_idle(self)) return NULL;
    self->is_running = 1;
    void **buffers = PyMem_Calloc(p->length + p->output_count + 1, sizeof *buffers);
    PyObject *kept = buffers ? PyList_New(0) : PyErr_NoMemory();
    PyObject *views = kept ? find_buffers(p, (size_t)rows, arguments, out, buffers, kept) : NULL;
    if (views) {
        Running running = {.run = {.level = level,
                                   .origin = origin,
                                   .arguments = buffers,
                                   .outputs = buffers + p->length,
                                   .call = call_python,
                                   .supply = supply,
                                   .load_body = load_body,
                                   .poll = no_signal},
                           .machine = self};
        p->done = done;
        running.thread = PyEval_SaveThread();
        int status = run_program(p, &running.run, (size_t)rows);
        PyEval_RestoreThread(running.thread);
        if (status)
            raise_for(status, &running.run);
        else
            answer = Py_BuildValue("ON", views, fault_of(&running.run.fault));
    }
    self->is_running = 0;
    PyMem_Free(buffers);
    Py_XDECREF(kept);
    Py_XDECREF(views);
    return answer;
}

static PyObject *machine_leave(PyObject *object, PyObject *args) {
    Machine *self = (Machine *)object, *copy;
    Py_ssize_t rows;
    if (!PyArg_ParseTuple(args, "nO!", &rows, Py_TYPE(object), &copy)) return NULL;
    if (!is_idle(self) || !is_idle(copy)) return NULL;
    int valid = rows >= 0 && copy != self &&
                PyList_GetItem(self->kept, CODE) == PyList_GetItem(copy->kept, CODE);
    if (valid) leave_rows(self->program, copy->program, (size_t)rows);
    return none_if(valid);
}

/* Adds (source, uniforms) for each engine, and the terms of each TOTAL. Under ACCEPT only a share
 * of the attempts counts. */
static int add_usage(const Program *p, double used, double made, PyObject *usage) {
    for (const Instruction *s = p->instructions; s < p->instructions + p->length; s++) {
        if (s->source_tag) {
            PyObject *entry =
                Py_BuildValue("Od", s->source_tag, (double)s->engine.used / made * used);
            int status = entry ? PyList_Append(usage, entry) : -1;
            Py_XDECREF(entry);
            if (status < 0) return 0;
        }
        int shares = s->op == OP_ACCEPT && s->attempts;
        if (s->body && !add_usage(s->body, shares ? used * (double)attempts_used(s) : used,
                                  shares ? made * (double)s->attempts : made, usage))
            return 0;
    }
    return 1;
}

static PyObject *machine_usage(PyObject *object, PyObject *Py_UNUSED(args)) {
    PyObject *usage = is_idle((Machine *)object) ? PyList_New(0) : NULL;
    if (usage && !add_usage(((Machine *)object)->program, 1, 1, usage)) Py_CLEAR(usage);
    return usage;
}

static PyMethodDef machine_methods[] = {
    {"run", machine_run, METH_VARARGS, NULL},
    {"leave", machine_leave, METH_VARARGS, NULL},
    {"usage", machine_usage, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyType_Slot machine_slots[] = {
    {Py_tp_new, machine_new},
    {Py_tp_dealloc, machine_free},
    {Py_tp_traverse, machine_traverse},
    {Py_tp_methods, machine_methods},
    {0, NULL},
};

static PyType_Spec machine_type = {"varigen.kernel._native.Machine", sizeof(Machine), 0,
                                   Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC, machine_slots};

int add_machine(PyObject *module) {
    PyObject *type = PyType_FromSpec(&machine_type), *signatures = PyTuple_New(OPS);
    for (int op = 0; signatures && op < OPS; op++) {
        PyObject *signature = PyUnicode_FromString(SIGNATURES[op]);
        if (!signature || PyTuple_SetItem(signatures, op, signature) < 0) Py_CLEAR(signatures);
    }
    int added = type && signatures && PyModule_AddObjectRef(module, "Machine", type) == 0 &&
                PyModule_AddObjectRef(module, "SIGNATURES", signatures) == 0 &&
                PyModule_AddIntConstant(module, "WIDEST_ROW", WIDEST_ROW) == 0 &&
                PyModule_AddIntConstant(module, "MOST_SHOWN", MOST_SHOWN) == 0;
    Py_XDECREF(type);
    Py_XDECREF(signatures);
    return added;
}
