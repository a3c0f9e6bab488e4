/* The binding of the engines. */
#include "module.h"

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
    Py_RETURN_NONE;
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

PyMethodDef engine_functions[] = {
    {"seed_words", py_seed_words, METH_VARARGS, NULL},
    {"pcg64", py_pcg64, METH_VARARGS, NULL},
    {"mrg32k3a", py_mrg32k3a, METH_VARARGS, NULL},
    {"lcg", py_lcg, METH_VARARGS, NULL},
    {"xoshiro_spread", py_xoshiro_spread, METH_VARARGS, NULL},
    {"xoshiro", py_xoshiro, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
