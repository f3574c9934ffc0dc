def shuffled(rows):
    cdef const uint8_t[:, :, ::1] given = c_array(rows)
    cdef Py_ssize_t chunk, count = given.shape[1], width = given.shape[2]
    result = empty((given.shape[0], width, count), np.uint8)
    cdef uint8_t[:, :, ::1] planes = result
    with nogil:
        for chunk in range(given.shape[0]):
            to_planes(&given[chunk, 0, 0], &planes[chunk, 0, 0], count, width)
    return result


@cython.final
cdef class Stretch:
    """Chunks that have been seen to hold their rows, and are kept alive."""

    cdef Py_buffer *views
    cdef Py_ssize_t count, size, planes, start, stop

    def __cinit__(self, chunks, Py_ssize_t size, Py_ssize_t planes, Py_ssize_t start, Py_ssize_t stop):
        cdef tuple given = tuple(chunks)
        check(0 < planes <= size <= INT32_MAX and size % planes == 0)
        self.size, self.planes, self.start, self.stop = size, planes, start, stop
        self.views = <Py_buffer *>calloc(len(given) + 1, sizeof(Py_buffer))
        if not self.views:
            raise MemoryError
        for chunk in given:
            PyObject_GetBuffer(chunk, &self.views[self.count], PyBUF_SIMPLE)
            self.count += 1
            check(self.views[self.count - 1].len == size)
        check(0 <= start <= stop <= self.count * size)

    def __dealloc__(self):
        for number in range(self.count):
            PyBuffer_Release(&self.views[number])
        free(self.views)

    cdef inline void copy(self, Py_ssize_t number, uint8_t *rows) noexcept nogil:
        cdef Py_ssize_t count = self.size // self.planes
        to_rows(<const uint8_t *>self.views[number].buf, count, rows, count, self.planes)

    cdef inline void fetch(self, Py_ssize_t number) noexcept nogil:
        cdef Py_ssize_t at
        if number < self.count:
            for at in range(0, min(self.size, 1 << 15), 64):
                prefetch(<const uint8_t *>self.views[number].buf + at)

    cdef inline const uint8_t *rows(self, Py_ssize_t number, uint8_t *room) noexcept nogil:
        """Those of a chunk: where they are, or else unshuffled into `room`."""
        if self.planes == 1:
            return <const uint8_t *>self.views[number].buf
        self.copy(number, room)
        return room


def unshuffled(stretch):
    cdef Stretch given = Stretch(*stretch)
    cdef Py_ssize_t number
    result = empty(given.count * given.size, np.uint8)
    cdef uint8_t[::1] rows = result
    with nogil:
        for number in range(given.count):
            given.copy(number, &rows[number * given.size])
    return result[given.start : given.stop]


cdef void to_planes(
    const uint8_t *rows, uint8_t *planes, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    """In tiles of 32 rows by 8 bytes, which the compiler turns over in vector registers."""
    cdef uint8_t tile[32][8]
    cdef uint8_t turned[8][32]
    cdef Py_ssize_t row, byte, left, done = 0
    while done + 32 <= count and (count - done - 32) * width >= -width & 7:  # a tile may overhang
        for left in range(0, width, 8):
            for row in range(32):
                memcpy(tile[row], rows + (done + row) * width + left, 8)
            for row in range(32):
                for byte in range(8):
                    turned[byte][row] = tile[row][byte]
            for byte in range(min(8, width - left)):
                memcpy(planes + (left + byte) * count + done, turned[byte], 32)
        done += 32
    for byte in range(width):
        for row in range(done, count):
            planes[byte * count + row] = rows[row * width + byte]


cdef void to_rows(
    const uint8_t *planes, Py_ssize_t plane, uint8_t *rows, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t row, byte
    cdef uint8_t seen
    if width == 1:
        memcpy(rows, planes, count)
        return
    if width == 8:  # the compiler vectorises for a width that it knows
        for row in range(count):
            for byte in range(8):
                rows[row * 8 + byte] = planes[byte * plane + row]
        return
    memset(rows, 0, count * width)
    for byte in range(width):
        seen = 0
        for row in range(count):
            seen |= planes[byte * plane + row]
        if seen:  # most high bytes are all zero
            for row in range(count):
                rows[row * width + byte] = planes[byte * plane + row]
