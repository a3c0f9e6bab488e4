"""Builds the optional C kernel; everything else is in pyproject.toml."""

from glob import glob

from setuptools import Extension, setup

kernel = Extension(
    "varigen.kernel._native",
    sources=sorted(glob("varigen/kernel/c/*.c")),
    depends=glob("varigen/kernel/c/*.h"),
    define_macros=[("Py_LIMITED_API", "0x030B0000")],
    extra_compile_args=[
        *("-std=c11", "-O3", "-g0", "-Wall", "-Wextra", "-fvisibility=hidden"),
        # A fused multiply-add rounds differently, and would tie the output to the processor.
        *("-fno-fast-math", "-ffp-contract=off"),
        # These two change no result; they let loops with selects and square roots vectorise.
        *("-fno-math-errno", "-fno-trapping-math"),
    ],
    py_limited_api=True,
    optional=True,
)

setup(ext_modules=[kernel], options={"bdist_wheel": {"py_limited_api": "cp311"}})
