"""The extension, which is left out where it can't be built. All else is in pyproject.toml."""

import runpy
import sys
from pathlib import Path

import numpy
from setuptools import Extension, setup

KERNELS = Path("mzspeclib_h5/kernels")

extension = Extension(
    "mzspeclib_h5.kernels._compiled",
    [(KERNELS / "_compiled.pyx").as_posix()],
    depends=[path.as_posix() for path in sorted(KERNELS.glob("*.pxi"))],
    include_dirs=[numpy.get_include()],
    define_macros=[
        ("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"),
        ("KERNELS_CRC", f"{runpy.run_path(KERNELS / '__init__.py')['source_crc']()}u"),
    ],
    extra_compile_args=[] if sys.platform == "win32" else ["-O3", "-g0"],
    optional=True,
)
setup(ext_modules=[extension] if sys.byteorder == "little" else [])  # as the file's bytes are
