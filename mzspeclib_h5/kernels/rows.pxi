cdef enum:
    IN_HEAP = 1


@cython.final
cdef class Pages:
    cdef dict kept
    cdef object wants, keep, chunk, refusal
    cdef int64_t rows, most
    cdef int32_t step, width
    cdef bint is_shuffled

    def __cinit__(self, shape, shelf, chunk, refusal):
        self.rows, self.most, self.step, self.width, self.is_shuffled = shape
        self.kept, self.wants, self.keep = shelf.kept, shelf.wants, shelf.keep
        self.chunk, self.refusal = chunk, refusal
        check(self.step > 0 and self.width > 0 and self.kept is not None)

    def read(self, int64_t start, int64_t stop):
        cdef int64_t first, count
        cdef bytes rows, piece = b""
        cdef list pieces = None  # most entries lie in one chunk, and need no list
        if not 0 <= start <= stop <= self.rows or stop - start > self.most:
            raise self.refusal(start, stop)
        if stop - start > self.step - start % self.step:
            pieces = []
        while start < stop:
            number, first = start // self.step, start % self.step
            count = min(stop - start, self.step - first)
            rows = self.kept.get(number)
            if rows is None and self.wants(number):
                rows = self.picked(self.chunk(number), self.is_shuffled, 0, self.step)
                self.keep(number, rows)
            if rows is None:
                piece = self.picked(self.chunk(number), self.is_shuffled, first, count)
            else:
                piece = self.picked(rows, False, first, count)
            if pieces is not None:
                pieces.append(piece)
            start += count
        return piece if pieces is None else b"".join(pieces)

    cdef bytes picked(self, bytes chunk, bint is_shuffled, int64_t first, int64_t count):
        check(len(chunk) == <int64_t>self.step * self.width)
        cdef const char *data = PyBytes_AS_STRING(chunk)
        if not is_shuffled:
            return PyBytes_FromStringAndSize(data + first * self.width, count * self.width)
        rows = PyBytes_FromStringAndSize(NULL, count * self.width)
        cdef uint8_t *target = <uint8_t *>PyBytes_AS_STRING(rows)
        to_rows(<const uint8_t *>data + first, self.step, target, count, self.width)
        return rows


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
