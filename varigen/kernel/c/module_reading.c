/* The binding of the primitives that read text. */
#include "module.h"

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

PyMethodDef reading_functions[] = {
    {"parse_column", py_parse_column, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
