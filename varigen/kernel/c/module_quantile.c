/* The binding of the primitives that evaluate quantile tables. */
#include "module.h"
#include "quantile.h"

static PyObject *py_evaluate_pieces(PyObject *Py_UNUSED(self), PyObject *args) {
    Py_buffer pieces, ends, guide, u, out;
    if (!PyArg_ParseTuple(args, "y*y*y*y*w*", &pieces, &ends, &guide, &u, &out)) return NULL;
    size_t count = WORDS(ends) + 1;
    int valid = (size_t)pieces.len == count * sizeof(Piece) && guide.len >= 8 &&
                guide.len <= INT32_MAX && u.len == out.len;
    Py_BEGIN_ALLOW_THREADS
    if (valid)
        evaluate_pieces(pieces.buf, ends.buf, count, guide.buf, (size_t)guide.len / 4 - 1, u.buf,
                        out.buf, WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&pieces);
    PyBuffer_Release(&ends);
    PyBuffer_Release(&guide);
    PyBuffer_Release(&u);
    PyBuffer_Release(&out);
    return none_if(valid);
}

PyMethodDef quantile_functions[] = {
    {"evaluate_pieces", py_evaluate_pieces, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
