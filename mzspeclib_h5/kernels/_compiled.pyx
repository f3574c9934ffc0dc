# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False
# cython: cdivision=True, binding=False, auto_pickle=False
"""The compiled kernels. What each one means is said by its twin, in the module of its file's name.

Cython checks no index here, so every function checks its offsets before it follows them.
"""

cimport cython
cimport numpy as cnp
from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport NAN, fabs, rint
from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memchr, memcmp, memcpy, memset

import zlib
from array import array

import numpy as np

cnp.import_array()

cdef extern from *:
    """
    #ifdef __GNUC__
    #define prefetch __builtin_prefetch
    #else
    #define prefetch(address)
    #endif
    """
    void prefetch(const void *address) nogil
    const uint32_t KERNELS_CRC  # from setup.py

SOURCE_CRC = KERNELS_CRC

cdef object empty = np.empty, c_array = np.ascontiguousarray
cdef object INT32 = np.dtype(np.int32), INT64 = np.dtype(np.int64)

cdef double POWERS[23]
POWERS[:] = [float(10**exponent) for exponent in list(range(23))]


cdef const uint8_t[::1] as_bytes(data):
    return np.frombuffer(data, np.uint8)


cdef const int32_t[::1] as_int32(values):
    return c_array(values, INT32)


cdef const int64_t[::1] as_int64(values):
    return c_array(values, INT64)


cdef int check(bint is_sound) except -1 nogil:
    if not is_sound:
        with gil:
            raise ValueError("an offset or a length is out of bounds")
    return 0


cdef int check_offsets(const int64_t[::1] offsets, Py_ssize_t rows) except -1 nogil:
    """They start at 0, never fall, and end at the number of rows."""
    cdef Py_ssize_t run, runs = offsets.shape[0] - 1
    check(runs >= 0 and offsets[0] == 0 and offsets[runs] == rows)
    for run in range(runs):
        check(offsets[run] <= offsets[run + 1])
    return 0


include "checksums.pxi"
include "chunks.pxi"
include "codings.pxi"
include "planes.pxi"
include "rows.pxi"
include "spectra.pxi"
include "text.pxi"
