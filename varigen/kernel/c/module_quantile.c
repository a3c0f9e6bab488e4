/* The binding of the primitives that evaluate quantile tables. */
#include "module.h"

PyMethodDef quantile_functions[] = {
    {NULL, NULL, 0, NULL},
};
