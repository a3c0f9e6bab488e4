/* The binding of the primitives behind copulas, series and permutations. */
#include "module.h"

PyMethodDef dependence_functions[] = {
    {NULL, NULL, 0, NULL},
};
