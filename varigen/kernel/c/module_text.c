/* The binding of the primitives that write text. */
#include "module.h"

#include "format.h"

enum { DATA = 2, MISSING = 3 }; /* places in a Column */

/* Takes hold of a one-dimensional buffer of at least `rows` items. */
static int hold(PyObject *source, Py_ssize_t rows, Py_buffer *view, Items *items) {
    if (!source || PyObject_GetBuffer(source, view, PyBUF_RECORDS_RO) < 0) return 0;
    if (view->ndim != 1 || view->shape[0] < rows) return 0;
    *items = (Items){view->buf, view->strides[0], (size_t)view->itemsize};
    return 1;
}

/* Whether the items are what the field's kind reads. */
static int suits(Field *field, const Py_buffer *view) {
    const char *format = view->format + (*view->format == '<' || *view->format == '=');
    if (field->kind == TEXTS) return *format && format[strlen(format) - 1] == 's';
    if (*format == '?') return field->kind == INTEGERS || field->kind == LABELS;
    field->is_unsigned = *format == 'L' || *format == 'Q';
    int is_whole = field->is_unsigned || *format == 'l' || *format == 'q';
    int takes_doubles = field->kind == FLOATS || (field->kind == BYTES && field->decimals < 0);
    return view->itemsize == 8 && (takes_doubles ? *format == 'd' : is_whole);
}

static int read_field(PyObject *spec, Field *field) {
    Py_ssize_t width, before, null, offset, labels, starts;
    long long shift;
    const char *table;
    if (!spec || !PyArg_ParseTuple(spec, "iiiccnLy#y#y#y#y#", &field->kind, &field->quoting,
                                   &field->decimals, &field->delimiter, &field->fill, &width,
                                   &shift, &field->before.text, &before, &field->null.text, &null,
                                   &field->offset.text, &offset, &field->labels.text, &labels,
                                   &table, &starts))
        return 0;
    field->width = (size_t)width, field->shift = shift;
    field->before.size = (size_t)before, field->null.size = (size_t)null;
    field->offset.size = (size_t)offset, field->labels.size = (size_t)labels;
    field->starts = (const int64_t *)(const void *)table;
    field->label_count = starts < 8 ? 0 : (size_t)starts / 8 - 1;
    return field->kind >= 0 && field->kind < KINDS && width >= 0 && width <= INT16_MAX &&
           offset <= LONGEST_OFFSET && (uintptr_t)table % sizeof(size_t) == 0 &&
           (field->kind != INTEGERS || field->decimals >= 0) &&
           (field->kind != TIMES || field->decimals <= 6);
}

/* format_rows(level, fields, end, columns, rows, out) gives the size of the text. If that is more
 * than `out` holds, nothing was written. -1 leaves the block to the twin. */
static PyObject *py_format_rows(PyObject *Py_UNUSED(self), PyObject *args) {
    int level;
    PyObject *specs, *columns;
    const char *end_text;
    Py_ssize_t end_size, rows, size = -1;
    Py_buffer out;
    if (!PyArg_ParseTuple(args, "iO!y#O!nw*", &level, &PyTuple_Type, &specs, &end_text, &end_size,
                          &PyTuple_Type, &columns, &rows, &out))
        return NULL;
    Span end = {end_text, (size_t)end_size};
    Py_ssize_t width = PyTuple_Size(specs);
    Field *fields = PyMem_Calloc((size_t)width + 1, sizeof(Field));
    Py_buffer *views = PyMem_Calloc(2 * (size_t)width + 1, sizeof(Py_buffer));
    int valid = fields && views && is_level(level) && width > 0 && rows >= 0 &&
                width == PyTuple_Size(columns);
    int handled = 1;
    for (Py_ssize_t c = 0; valid && c < width; c++) {
        PyObject *column = PyTuple_GetItem(columns, c);
        PyObject *missing = PyTuple_GetItem(column, MISSING);
        Field *field = &fields[c];
        valid = missing && read_field(PyTuple_GetItem(specs, c), field) &&
                hold(PyTuple_GetItem(column, DATA), rows, &views[2 * c], &field->values) &&
                (missing == Py_None || (hold(missing, rows, &views[2 * c + 1], &field->missing) &&
                                        field->missing.item_size == 1));
        handled = handled && valid && suits(field, &views[2 * c]);
    }
    Py_BEGIN_ALLOW_THREADS
    if (valid && handled) {
        size = room_for_rows(fields, (size_t)width, end, (size_t)rows);
        valid = size >= 0;
        if (valid && size <= out.len)
            size = format_rows(level, fields, (size_t)width, end, (size_t)rows, out.buf);
    }
    Py_END_ALLOW_THREADS
    for (Py_ssize_t i = 0; views && i < 2 * width; i++) PyBuffer_Release(&views[i]);
    PyBuffer_Release(&out);
    PyMem_Free(fields);
    PyMem_Free(views);
    return valid ? PyLong_FromSsize_t(size) : none_if(0);
}

/* split_texts(text, rows) gives the texts that each end in a zero byte as items of one size, and
 * that size; or None if there are not `rows` of them. */
static PyObject *py_split_texts(PyObject *Py_UNUSED(self), PyObject *args) {
    Py_buffer view;
    Py_ssize_t rows, count = 0, widest = 1;
    if (!PyArg_ParseTuple(args, "y*n", &view, &rows)) return NULL;
    const char *text = view.buf, *end = text + view.len, *stop;
    Py_BEGIN_ALLOW_THREADS
    for (const char *at = text; (stop = memchr(at, 0, (size_t)(end - at))); at = stop + 1, count++)
        if (stop - at > widest) widest = stop - at;
    Py_END_ALLOW_THREADS
    if (count != rows || rows > PY_SSIZE_T_MAX / widest) {
        PyBuffer_Release(&view);
        return Py_BuildValue("");
    }
    PyObject *items = PyByteArray_FromStringAndSize(NULL, rows * widest);
    char *out = items ? PyByteArray_AsString(items) : NULL;
    Py_BEGIN_ALLOW_THREADS
    if (out) memset(out, 0, (size_t)(rows * widest));
    for (Py_ssize_t row = 0; out && row < rows; row++, out += widest) {
        size_t size = strlen(text);
        memcpy(out, text, size);
        text += size + 1;
    }
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&view);
    return items ? Py_BuildValue("Nn", items, widest) : NULL;
}

PyMethodDef text_functions[] = {
    {"format_rows", py_format_rows, METH_VARARGS, NULL},
    {"split_texts", py_split_texts, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
