/* The binding of the steps of the ziggurat and of Marsaglia and Tsang's method. */
#include "module.h"

static PyObject *py_place_in_layers(PyObject *Py_UNUSED(self), PyObject *args) {
    int level;
    size_t done = 0;
    Layers z = {0};
    Py_buffer x, widths, spare;
    if (!PyArg_ParseTuple(args, "iw*y*y*", &level, &x, &widths, &spare)) return NULL;
    z.two_sided = WORDS(widths) == 2 * LAYERS;
    z.widths = widths.buf, z.spare = spare.buf, z.spares = WORDS(spare);
    int valid = is_level(level) && (z.two_sided || WORDS(widths) == LAYERS);
    Py_BEGIN_ALLOW_THREADS
    if (valid) done = place_in_layers(level, &z, x.buf, WORDS(x));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&x);
    PyBuffer_Release(&widths);
    PyBuffer_Release(&spare);
    return valid ? Py_BuildValue("nn", (Py_ssize_t)done, (Py_ssize_t)z.spent) : none_if(0);
}

static PyObject *py_gamma_candidates(PyObject *Py_UNUSED(self), PyObject *args) {
    int level;
    double d;
    Py_buffer z, u, x, kept;
    if (!PyArg_ParseTuple(args, "iy*y*dw*w*", &level, &z, &u, &d, &x, &kept)) return NULL;
    int valid = is_level(level) && z.len == x.len && u.len == x.len && 8 * kept.len == x.len;
    Py_BEGIN_ALLOW_THREADS
    if (valid) gamma_candidates(level, z.buf, u.buf, d, x.buf, kept.buf, WORDS(x));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&z);
    PyBuffer_Release(&u);
    PyBuffer_Release(&x);
    PyBuffer_Release(&kept);
    return none_if(valid);
}

PyMethodDef variate_functions[] = {
    {"place_in_layers", py_place_in_layers, METH_VARARGS, NULL},
    {"gamma_candidates", py_gamma_candidates, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
