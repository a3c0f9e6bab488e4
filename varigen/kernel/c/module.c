/* The Python binding: checks buffer sizes, releases the interpreter lock, calls the kernel. */
#include "module.h"

#include "shortest.h"

static PyObject *py_best_level(PyObject *Py_UNUSED(self), PyObject *Py_UNUSED(args)) {
    return PyLong_FromLong(best_level());
}

static int is_function(int level, int function) {
    return is_level(level) && function >= 0 && function < FUNCTIONS;
}

static PyObject *py_apply(PyObject *Py_UNUSED(self), PyObject *args) {
    int level, function;
    Py_buffer x, y, out;
    if (!PyArg_ParseTuple(args, "iiy*z*w*", &level, &function, &x, &y, &out)) return NULL;
    int valid = is_function(level, function) && x.len == out.len &&
                (function == POWER ? y.len == 8 || y.len == x.len : !y.len);
    Py_BEGIN_ALLOW_THREADS
    if (valid) apply(level, function, x.buf, y.buf, WORDS(y), out.buf, WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&x);
    PyBuffer_Release(&y);
    PyBuffer_Release(&out);
    return none_if(valid);
}

static PyObject *py_apply_to_one(PyObject *Py_UNUSED(self), PyObject *args) {
    int function;
    double x, y, result;
    if (!PyArg_ParseTuple(args, "idd", &function, &x, &y)) return NULL;
    if (!is_function(LEVEL_BASE, function)) return none_if(0);
    apply(LEVEL_BASE, function, &x, &y, 1, &result, 1);
    return PyFloat_FromDouble(result);
}

static PyObject *py_fill_guide(PyObject *Py_UNUSED(self), PyObject *args) {
    Py_buffer cdf, guide;
    if (!PyArg_ParseTuple(args, "y*w*", &cdf, &guide)) return NULL;
    int valid = guide.len >= 8 && WORDS(cdf) <= INT32_MAX;
    if (valid) fill_guide(cdf.buf, WORDS(cdf), guide.buf, (size_t)guide.len / 4 - 1);
    PyBuffer_Release(&cdf);
    PyBuffer_Release(&guide);
    return none_if(valid);
}

static PyObject *py_search(PyObject *Py_UNUSED(self), PyObject *args) {
    Py_buffer cdf, guide, u, out;
    if (!PyArg_ParseTuple(args, "y*y*y*w*", &cdf, &guide, &u, &out)) return NULL;
    int valid = guide.len >= 8 && guide.len <= INT32_MAX && u.len == out.len;
    Py_BEGIN_ALLOW_THREADS
    if (valid)
        search(cdf.buf, WORDS(cdf), guide.buf, (size_t)guide.len / 4 - 1, u.buf, out.buf,
               WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&cdf);
    PyBuffer_Release(&guide);
    PyBuffer_Release(&u);
    PyBuffer_Release(&out);
    return none_if(valid);
}

/* The items of 8 bytes whose flags are set. `out` has room for as many as there are flags. */
static PyObject *py_sift(PyObject *Py_UNUSED(self), PyObject *args) {
    size_t count = 0;
    Py_buffer values, flags, out;
    if (!PyArg_ParseTuple(args, "y*y*w*", &values, &flags, &out)) return NULL;
    int valid = values.len / 8 >= flags.len && out.len / 8 >= flags.len;
    for (Py_ssize_t i = 0; valid && i < flags.len; i++) {
        memmove((char *)out.buf + 8 * count, (char *)values.buf + 8 * i, 8);
        count += ((const char *)flags.buf)[i] != 0;
    }
    PyBuffer_Release(&values);
    PyBuffer_Release(&flags);
    PyBuffer_Release(&out);
    return valid ? PyLong_FromSize_t(count) : none_if(0);
}

static PyObject *py_counts_within(PyObject *Py_UNUSED(self), PyObject *args) {
    int multiply;
    double limit;
    size_t count = 0;
    Py_buffer terms, out;
    if (!PyArg_ParseTuple(args, "y*dpw*", &terms, &limit, &multiply, &out)) return NULL;
    int valid = terms.len == out.len;
    Py_BEGIN_ALLOW_THREADS
    if (valid) count = counts_within(terms.buf, WORDS(terms), limit, multiply, out.buf);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&terms);
    PyBuffer_Release(&out);
    return valid ? PyLong_FromSize_t(count) : none_if(0);
}

static PyObject *py_evaluate_pieces(PyObject *Py_UNUSED(self), PyObject *args) {
    int level;
    Py_buffer pieces, ends, guide, u, out;
    if (!PyArg_ParseTuple(args, "iy*y*y*y*w*", &level, &pieces, &ends, &guide, &u, &out))
        return NULL;
    size_t count = WORDS(ends) + 1;
    int valid = is_level(level) && (size_t)pieces.len == count * sizeof(Piece) && guide.len >= 8 &&
                guide.len <= INT32_MAX && u.len == out.len;
    Py_BEGIN_ALLOW_THREADS
    if (valid)
        evaluate_pieces(level, pieces.buf, ends.buf, count, guide.buf, (size_t)guide.len / 4 - 1,
                        u.buf, out.buf, WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&pieces);
    PyBuffer_Release(&ends);
    PyBuffer_Release(&guide);
    PyBuffer_Release(&u);
    PyBuffer_Release(&out);
    return none_if(valid);
}

static PyObject *py_seed_words(PyObject *Py_UNUSED(self), PyObject *args) {
    Py_buffer entropy, out;
    if (!PyArg_ParseTuple(args, "y*w*", &entropy, &out)) return NULL;
    int valid = entropy.len / 4 >= SEED_POOL;
    if (valid) seed_words(entropy.buf, (size_t)entropy.len / 4, out.buf, (size_t)out.len / 4);
    PyBuffer_Release(&entropy);
    PyBuffer_Release(&out);
    return none_if(valid);
}

static PyObject *py_pcg64(PyObject *Py_UNUSED(self), PyObject *args) {
    int level;
    double least;
    Py_buffer state, out;
    if (!PyArg_ParseTuple(args, "iw*dw*", &level, &state, &least, &out)) return NULL;
    int valid = is_level(level) && WORDS(state) == 4;
    Py_BEGIN_ALLOW_THREADS
    if (valid) pcg64_fill(level, state.buf, least, out.buf, WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&state);
    PyBuffer_Release(&out);
    return none_if(valid);
}

static PyObject *py_mrg32k3a(PyObject *Py_UNUSED(self), PyObject *args) {
    Py_buffer state, out;
    if (!PyArg_ParseTuple(args, "w*w*", &state, &out)) return NULL;
    int valid = WORDS(state) == 6;
    Py_BEGIN_ALLOW_THREADS
    if (valid) mrg32k3a_integers(state.buf, out.buf, WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&state);
    PyBuffer_Release(&out);
    return none_if(valid);
}

static PyObject *py_lcg(PyObject *Py_UNUSED(self), PyObject *args) {
    unsigned long long a, c, m, x;
    Py_buffer out;
    if (!PyArg_ParseTuple(args, "KKKKw*", &a, &c, &m, &x, &out)) return NULL;
    Py_BEGIN_ALLOW_THREADS
    lcg_integers(a, c, m, x, out.buf, WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&out);
    return none_if(1);
}

static PyObject *py_xoshiro_spread(PyObject *Py_UNUSED(self), PyObject *args) {
    Py_buffer state;
    if (!PyArg_ParseTuple(args, "w*", &state)) return NULL;
    int valid = state.len == sizeof(Xoshiro);
    if (valid) xoshiro_spread(state.buf);
    PyBuffer_Release(&state);
    return none_if(valid);
}

static PyObject *py_xoshiro(PyObject *Py_UNUSED(self), PyObject *args) {
    int level;
    double least;
    Py_buffer state, out;
    if (!PyArg_ParseTuple(args, "iw*dw*", &level, &state, &least, &out)) return NULL;
    int valid = is_level(level) && state.len == sizeof(Xoshiro);
    Py_BEGIN_ALLOW_THREADS
    if (valid) xoshiro_fill(level, state.buf, least, out.buf, WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&state);
    PyBuffer_Release(&out);
    return none_if(valid);
}

static PyObject *py_matrix_product(PyObject *Py_UNUSED(self), PyObject *args) {
    int level;
    Py_ssize_t count;
    Py_buffer left, right, out;
    if (!PyArg_ParseTuple(args, "iy*y*nw*", &level, &left, &right, &count, &out)) return NULL;
    size_t inner = count > 0 ? (size_t)count : 1;
    size_t height = WORDS(left) / inner, width = WORDS(right) / inner;
    int valid = is_level(level) && count > 0 && WORDS(out) == height * width;
    Py_BEGIN_ALLOW_THREADS
    if (valid) matrix_product(level, left.buf, right.buf, out.buf, height, inner, width);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&left);
    PyBuffer_Release(&right);
    PyBuffer_Release(&out);
    return none_if(valid);
}

static PyObject *py_symmetric_cdf(PyObject *Py_UNUSED(self), PyObject *args) {
    Py_buffer table, x, out;
    if (!PyArg_ParseTuple(args, "y*y*w*", &table, &x, &out)) return NULL;
    size_t pieces = WORDS(table) / PIECE_TERMS;
    int valid = pieces && x.len == out.len;
    Py_BEGIN_ALLOW_THREADS
    if (valid) symmetric_cdf(table.buf, pieces, x.buf, out.buf, WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&table);
    PyBuffer_Release(&x);
    PyBuffer_Release(&out);
    return none_if(valid);
}

static PyObject *py_feistel(PyObject *Py_UNUSED(self), PyObject *args) {
    int level, bits;
    Py_buffer keys, x, out;
    if (!PyArg_ParseTuple(args, "iy*iy*w*", &level, &keys, &bits, &x, &out)) return NULL;
    int valid = is_level(level) && WORDS(keys) == FEISTEL_ROUNDS && bits >= 2 && bits <= 64 &&
                x.len == out.len;
    Py_BEGIN_ALLOW_THREADS
    if (valid) feistel(level, keys.buf, bits, x.buf, out.buf, WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&keys);
    PyBuffer_Release(&x);
    PyBuffer_Release(&out);
    return none_if(valid);
}

static PyObject *py_parse_column(PyObject *Py_UNUSED(self), PyObject *args) {
    Py_buffer text, out;
    char delimiter;
    Py_ssize_t column, width, count = -1;
    if (!PyArg_ParseTuple(args, "y*cnnw*", &text, &delimiter, &column, &width, &out)) return NULL;
    Py_BEGIN_ALLOW_THREADS
    if (column >= 0 && column < width && delimiter != '\n')
        count = parse_column(text.buf, (size_t)text.len, delimiter, (size_t)column, (size_t)width,
                             out.buf, WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&text);
    PyBuffer_Release(&out);
    return PyLong_FromSsize_t(count);
}

static PyMethodDef functions[] = {
    {"best_level", py_best_level, METH_NOARGS, NULL},
    {"apply", py_apply, METH_VARARGS, NULL},
    {"apply_to_one", py_apply_to_one, METH_VARARGS, NULL},
    {"counts_within", py_counts_within, METH_VARARGS, NULL},
    {"fill_guide", py_fill_guide, METH_VARARGS, NULL},
    {"sift", py_sift, METH_VARARGS, NULL},
    {"search", py_search, METH_VARARGS, NULL},
    {"evaluate_pieces", py_evaluate_pieces, METH_VARARGS, NULL},
    {"seed_words", py_seed_words, METH_VARARGS, NULL},
    {"pcg64", py_pcg64, METH_VARARGS, NULL},
    {"mrg32k3a", py_mrg32k3a, METH_VARARGS, NULL},
    {"lcg", py_lcg, METH_VARARGS, NULL},
    {"xoshiro_spread", py_xoshiro_spread, METH_VARARGS, NULL},
    {"xoshiro", py_xoshiro, METH_VARARGS, NULL},
    {"matrix_product", py_matrix_product, METH_VARARGS, NULL},
    {"symmetric_cdf", py_symmetric_cdf, METH_VARARGS, NULL},
    {"feistel", py_feistel, METH_VARARGS, NULL},
    {"parse_column", py_parse_column, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_native",
                                    .m_methods = functions};

PyMODINIT_FUNC PyInit__native(void) {
    fill_wide_powers_of_ten();
    fill_spacings();
    fill_forms();
    fill_pcg64_strides();
    PyObject *made = PyModule_Create(&module);
    if (made && PyModule_AddFunctions(made, text_functions) < 0) Py_CLEAR(made);
    if (made && !add_machine(made)) Py_CLEAR(made);
    return made;
}
