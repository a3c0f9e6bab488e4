/* The binding of the primitives behind copulas, series and permutations. */
#include "module.h"

#include "dependence.h"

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

static PyObject *py_autoregress(PyObject *Py_UNUSED(self), PyObject *args) {
    double memory, last;
    Py_buffer shocks, out;
    if (!PyArg_ParseTuple(args, "y*ddw*", &shocks, &memory, &last, &out)) return NULL;
    int valid = shocks.len == out.len;
    Py_BEGIN_ALLOW_THREADS
    if (valid) autoregress(shocks.buf, memory, last, out.buf, WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&shocks);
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

PyMethodDef dependence_functions[] = {
    {"matrix_product", py_matrix_product, METH_VARARGS, NULL},
    {"symmetric_cdf", py_symmetric_cdf, METH_VARARGS, NULL},
    {"autoregress", py_autoregress, METH_VARARGS, NULL},
    {"feistel", py_feistel, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
