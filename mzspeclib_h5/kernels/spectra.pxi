cdef packed struct PeakList:
    int64_t peak, text
    uint8_t mz_coding, intensity_coding


@cython.final
cdef class Spectra:
    cdef Pages lists, mz, intensity
    cdef object refusal

    def __cinit__(self, Pages lists not None, Pages mz not None, Pages intensity not None, refusal):
        check(lists.width == sizeof(PeakList) and mz.width == intensity.width == 8)
        self.lists, self.mz, self.intensity, self.refusal = lists, mz, intensity, refusal

    def one(self, int64_t position):
        cdef PeakList two[2]
        cdef Py_ssize_t count = self.locate(position, two)
        cdef cnp.ndarray mz = new_array(count, cnp.NPY_FLOAT64)
        cdef cnp.ndarray intensity = new_array(count, cnp.NPY_FLOAT64)
        self.decode(two, <double *>cnp.PyArray_DATA(mz), <double *>cnp.PyArray_DATA(intensity))
        return mz, intensity

    def several(self, positions):
        cdef tuple given = tuple(positions)
        cdef Py_ssize_t index, count = len(given)
        cdef cnp.ndarray rows = new_array(2 * count * sizeof(PeakList), cnp.NPY_UINT8)
        cdef cnp.ndarray offsets = new_array(count + 1, cnp.NPY_INT64)
        cdef PeakList *lists = <PeakList *>cnp.PyArray_DATA(rows)
        cdef int64_t *at = <int64_t *>cnp.PyArray_DATA(offsets)
        at[0] = 0
        for index in range(count):
            at[index + 1] = at[index] + self.locate(given[index], lists + 2 * index)
        cdef cnp.ndarray mz = new_array(at[count], cnp.NPY_FLOAT64)
        cdef cnp.ndarray intensity = new_array(at[count], cnp.NPY_FLOAT64)
        for index in range(count):
            self.decode(
                lists + 2 * index,
                <double *>cnp.PyArray_DATA(mz) + at[index],
                <double *>cnp.PyArray_DATA(intensity) + at[index],
            )
        return offsets, mz, intensity

    cdef Py_ssize_t locate(self, int64_t position, PeakList *two) except -1:
        """Fetches a spectrum's row and the next, and gives its number of peaks."""
        cdef bytes rows = self.lists.read(position, min(position, INT64_MAX - 2) + 2)
        check(len(rows) == 2 * sizeof(PeakList))
        memcpy(two, PyBytes_AS_STRING(rows), len(rows))
        self.mz.check_span(two[0].peak, two[1].peak)
        return two[1].peak - two[0].peak

    cdef int decode(self, const PeakList *two, double *mz, double *intensity) except -1:
        cdef int64_t start = two[0].peak, stop = two[1].peak
        cdef bytes mz_rows = self.mz.read(start, stop), rows = self.intensity.read(start, stop)
        try:
            check_coding(two.mz_coding)
            check_coding(two.intensity_coding)
        except KeyError as coding:
            raise self.refusal(coding) from None
        decode_run(PyBytes_AS_STRING(mz_rows), mz, stop - start, two.mz_coding)
        decode_run(PyBytes_AS_STRING(rows), intensity, stop - start, two.intensity_coding)
        return 0


cdef inline cnp.ndarray new_array(cnp.npy_intp count, int kind):
    """`empty` and a memoryview would take longer than a short spectrum does."""
    return cnp.PyArray_SimpleNew(1, &count, kind)
