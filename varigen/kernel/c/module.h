/* What the files of the Python binding share. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "kernel.h"

/* Before 3.13, Python reads the formats with a # only through this name, which later headers no
 * longer use. The stable ABI keeps it. */
#if defined(Py_LIMITED_API) && PY_VERSION_HEX >= 0x030D0000
PyAPI_FUNC(int) _PyArg_ParseTuple_SizeT(PyObject *, const char *, ...);
#define PyArg_ParseTuple _PyArg_ParseTuple_SizeT
#endif

#define WORDS(view) ((size_t)(view).len / 8)

/* Python 3.11 counts references to None, True and False, and the Py_RETURN_ macros of later headers
 * do not. One wheel serves both, so those macros must not be used. */
static inline PyObject *none_if(int valid) {
    if (valid) return Py_NewRef(Py_None);
    PyErr_SetString(PyExc_ValueError, "kernel arguments do not fit together");
    return NULL;
}

static inline int is_level(int level) { return level >= 0 && level <= best_level(); }

extern PyMethodDef text_functions[];
int add_machine(PyObject *module);
