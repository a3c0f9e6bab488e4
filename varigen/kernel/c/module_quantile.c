/* The binding of the primitives that evaluate quantile tables. */
#include "module.h"
#include "quantile.h"

static PyObject *py_evaluate_pieces(PyObject *Py_UNUSED(self), PyObject *args) {
    Py_buffer pieces, places, u, out;
    if (!PyArg_ParseTuple(args, "y*y*y*w*", &pieces, &places, &u, &out)) return NULL;
    int valid = places.len == u.len && u.len == out.len;
    Py_BEGIN_ALLOW_THREADS
    if (valid)
        valid = evaluate_pieces(pieces.buf, (size_t)pieces.len / sizeof(Piece), places.buf, u.buf,
                                out.buf, WORDS(out));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&pieces);
    PyBuffer_Release(&places);
    PyBuffer_Release(&u);
    PyBuffer_Release(&out);
    return none_if(valid);
}

PyMethodDef quantile_functions[] = {
    {"evaluate_pieces", py_evaluate_pieces, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
