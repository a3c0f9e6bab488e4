# shellcheck shell=bash
# The prove scripts source this at the project's root. It gives them the kernel's folder, and the
# flags and sources with which to build tools/kernel_digest.c. Reading setup.py needs setuptools.
c=varigen/kernel/c
read -ra flags < <(python -c 'from setup import GNU_FLAGS; print(*GNU_FLAGS)')
flags+=(-Werror "-I$c")
sources=(tools/kernel_digest.c)
for file in "$c"/*.c; do [[ $file == */module* ]] || sources+=("$file"); done
