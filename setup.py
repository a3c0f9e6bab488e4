"""Builds the optional C kernel; everything else is in pyproject.toml."""

import sysconfig
from glob import glob

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

GNU_FLAGS = [
    *("-std=c11", "-O3", "-g0", "-Wall", "-Wextra", "-fvisibility=hidden"),
    # A fused multiply-add rounds differently, and would tie the output to the processor.
    *("-fno-fast-math", "-ffp-contract=off"),
    # These two change no result; they let loops with selects and square roots vectorise.
    *("-fno-math-errno", "-fno-trapping-math"),
]
MSVC_FLAGS = ["/std:c11", "/O2", "/fp:precise", "/utf-8"]  # compiler.h turns contraction off

# One wheel serves Python 3.11 and later, except free-threaded builds, which lack the stable ABI.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")


class BuildKernel(build_ext):
    def build_extension(self, extension):
        is_msvc = self.compiler.compiler_type == "msvc"
        extension.extra_compile_args = MSVC_FLAGS if is_msvc else GNU_FLAGS
        super().build_extension(extension)


kernel = Extension(
    "varigen.kernel._native",
    sources=sorted(glob("varigen/kernel/c/*.c")),
    depends=glob("varigen/kernel/c/*.h"),
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
    py_limited_api=STABLE_ABI,
    optional=True,
)

if __name__ == "__main__":
    setup(
        ext_modules=[kernel],
        cmdclass={"build_ext": BuildKernel},
        options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
    )
