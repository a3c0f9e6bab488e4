/* The binding of the formatter. */
#include "format.h"
#include "module.h"

/* The most bytes that one value of the column takes, or -1 if a code has no label. */
static int64_t widest_value(const Column *column, size_t rows, int64_t labels,
                            int64_t label_bytes) {
    if (column->kind != LABELS) return NUMBER_WIDTH;
    int64_t widest = 0;
    for (size_t i = 0; i < rows; i++) {
        int64_t code = ((const int64_t *)column->values)[i];
        if (code < 0 || code >= labels) return -1;
        int64_t start = column->offsets[code], stop = column->offsets[code + 1];
        if (start < 0 || stop < start || stop > label_bytes) return -1;
        if (stop - start > widest) widest = stop - start;
    }
    return widest;
}

/* format_rows(level, ((kind, decimals, values, before, labels, offsets), ...), end, rows, out) */
static PyObject *py_format_rows(PyObject *Py_UNUSED(self), PyObject *args) {
    int level;
    PyObject *specs;
    const char *end;
    Py_ssize_t end_size, rows, size = -1, held = 0;
    Py_buffer out;
    if (!PyArg_ParseTuple(args, "iO!y#nw*", &level, &PyTuple_Type, &specs, &end, &end_size, &rows,
                          &out))
        return NULL;
    Py_ssize_t width = PyTuple_Size(specs);
    Column *columns = PyMem_Calloc((size_t)width + 1, sizeof(Column));
    Py_buffer *views = PyMem_Calloc(2 * (size_t)width + 1, sizeof(Py_buffer));
    int valid = columns && views && is_level(level) && width > 0 && rows >= 0;
    size_t row_size = (size_t)end_size;
    for (; valid && held < width; held++) {
        Column *column = &columns[held];
        Py_buffer *values = &views[2 * held], *offsets = values + 1;
        Py_ssize_t before_size, label_bytes;
        if (!(valid = PyArg_ParseTuple(PyTuple_GetItem(specs, held), "iiy*y#y#y*", &column->kind,
                                       &column->decimals, values, &column->before, &before_size,
                                       &column->labels, &label_bytes, offsets)))
            break;
        column->values = values->buf;
        column->offsets = offsets->buf;
        column->before_size = (size_t)before_size;
        int64_t widest =
            WORDS(*values) < (size_t)rows
                ? -1
                : widest_value(column, (size_t)rows, offsets->len / 8 - 1, label_bytes);
        valid = widest >= 0;
        row_size += (size_t)before_size + (size_t)widest;
    }
    valid = valid && row_size * (size_t)rows + FORMAT_SLACK <= (size_t)out.len;
    Py_BEGIN_ALLOW_THREADS
    if (valid)
        size = format_rows(level, columns, (size_t)width, end, (size_t)end_size, (size_t)rows,
                           out.buf);
    Py_END_ALLOW_THREADS
    for (Py_ssize_t i = 0; i < 2 * held; i++) PyBuffer_Release(&views[i]);
    PyBuffer_Release(&out);
    PyMem_Free(columns);
    PyMem_Free(views);
    return valid ? PyLong_FromSsize_t(size) : none_if(0);
}

PyMethodDef text_functions[] = {
    {"format_rows", py_format_rows, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
