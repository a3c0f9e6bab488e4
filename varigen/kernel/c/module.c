/* The Python binding: checks buffer sizes, releases the interpreter lock, calls the kernel. */
#include "module.h"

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

/* With no values it gives places. */
static PyObject *py_sift(PyObject *Py_UNUSED(self), PyObject *args) {
    int level;
    size_t count = 0;
    Py_buffer values, flags, out;
    if (!PyArg_ParseTuple(args, "iz*y*w*", &level, &values, &flags, &out)) return NULL;
    int valid =
        is_level(level) && out.len == 8 * flags.len && (!values.buf || values.len == out.len);
    Py_BEGIN_ALLOW_THREADS
    if (valid) count = sift(level, values.buf, flags.buf, WORDS(out), out.buf);
    Py_END_ALLOW_THREADS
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

static PyMethodDef functions[] = {
    {"best_level", py_best_level, METH_NOARGS, NULL},
    {"apply", py_apply, METH_VARARGS, NULL},
    {"apply_to_one", py_apply_to_one, METH_VARARGS, NULL},
    {"sift", py_sift, METH_VARARGS, NULL},
    {"counts_within", py_counts_within, METH_VARARGS, NULL},
    {"search", py_search, METH_VARARGS, NULL},
    {"format_rows", py_format_rows, METH_VARARGS, NULL},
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
    PyMethodDef *tables[] = {engine_functions, variate_functions, reading_functions,
                             quantile_functions, dependence_functions};
    for (size_t i = 0; made && i < sizeof tables / sizeof *tables; i++)
        if (PyModule_AddFunctions(made, tables[i]) < 0) Py_CLEAR(made);
    return made;
}
