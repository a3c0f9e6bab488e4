/* What the files of the Python binding share. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "kernel.h"

#define WORDS(view) ((size_t)(view).len / 8)

static inline PyObject *none_if(int valid) {
    if (valid) Py_RETURN_NONE;
    PyErr_SetString(PyExc_ValueError, "kernel arguments do not fit together");
    return NULL;
}

static inline int is_level(int level) { return level >= 0 && level <= best_level(); }

extern PyMethodDef engine_functions[], variate_functions[];
extern PyMethodDef reading_functions[], quantile_functions[], dependence_functions[];
