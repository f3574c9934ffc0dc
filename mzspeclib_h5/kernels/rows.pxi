cdef enum:
    IN_HEAP = 1


@cython.final
cdef class Pages:
    cdef dict kept
    cdef object missed, refusal
    cdef int64_t rows, most
    cdef int32_t step, width

    def __cinit__(self, dict kept not None, missed, refusal, shape):
        self.kept, self.missed, self.refusal = kept, missed, refusal
        self.rows, self.most, self.step, self.width = shape
        check(self.step > 0 and self.width > 0)

    def read(self, int64_t start, int64_t stop):
        cdef int64_t first, count
        cdef bytes chunk, piece = b""
        cdef list pieces = None  # most entries lie in one chunk, and need no list
        if not 0 <= start <= stop <= self.rows or stop - start > self.most:
            raise self.refusal(start, stop)
        if stop - start > self.step - start % self.step:
            pieces = []
        while start < stop:
            number, first = start // self.step, start % self.step
            count = min(stop - start, self.step - first)
            chunk = self.kept.get(number)
            if chunk is None:
                piece = self.missed(number, first, count)
            else:
                check((first + count) * self.width <= len(chunk))
                piece = PyBytes_FromStringAndSize(
                    PyBytes_AS_STRING(chunk) + first * self.width, count * self.width
                )
            if pieces is not None:
                pieces.append(piece)
            start += count
        return piece if pieces is None else b"".join(pieces)


def wanted_rows(const uint16_t[:] terms not None, offsets, is_wanted):
    cdef const int64_t[::1] at = as_int64(offsets)
    cdef const uint8_t[::1] wanted = as_bytes(is_wanted)
    check_offsets(at, terms.shape[0])
    result = empty(terms.shape[0], np.int64), np.zeros(at.shape[0], np.int64)
    cdef int64_t[::1] rows = result[0], new_offsets = result[1]
    cdef Py_ssize_t run, row, count = 0
    cdef uint16_t term
    with nogil:
        for run in range(at.shape[0] - 1):
            for row in range(at[run], at[run + 1]):
                term = terms[row]
                if term >= wanted.shape[0]:
                    check(False)
                rows[count] = row
                count += wanted[term] != 0
            new_offsets[run + 1] = count
    return result[0][:count], result[1]


def heap_ranges(const uint16_t[:] codes not None, offsets, heap, heap_offsets, rows):
    cdef const uint8_t[::1] data = as_bytes(heap)
    cdef const int64_t[::1] at = as_int64(offsets), heap_at = as_int64(heap_offsets)
    cdef const int64_t[::1] wanted = as_int64(rows)
    check_offsets(at, codes.shape[0])
    check_offsets(heap_at, data.shape[0])
    check(at.shape[0] == heap_at.shape[0] and data.shape[0] <= INT32_MAX)
    result = empty(wanted.shape[0], np.int32), empty(wanted.shape[0], np.int32)
    cdef int32_t[::1] starts = result[0], stops = result[1]
    cdef Py_ssize_t run, row, start, stop, end, found = 0
    cdef int64_t next_wanted = wanted[0] if wanted.shape[0] else -1
    with nogil:
        for run in range(at.shape[0] - 1):
            start, end = heap_at[run], heap_at[run + 1]
            for row in range(at[run], at[run + 1]):
                if codes[row] == IN_HEAP:
                    stop = find(&data[0], start, end, 0)
                    if stop == end:
                        check(False)
                    if row == next_wanted:
                        starts[found], stops[found] = start, stop
                        found += 1
                        next_wanted = wanted[found] if found < wanted.shape[0] else -1
                    start = stop + 1
            check(start == end)
    check(found == wanted.shape[0])
    return result
