def shuffled(rows):
    cdef const uint8_t[:, :, ::1] given = c_array(rows)
    cdef Py_ssize_t chunk, count = given.shape[1], width = given.shape[2]
    result = empty((given.shape[0], width, count), np.uint8)
    cdef uint8_t[:, :, ::1] planes = result
    with nogil:
        for chunk in range(given.shape[0]):
            if width == 8:  # the compiler vectorises for a width that it knows
                to_planes(&given[chunk, 0, 0], &planes[chunk, 0, 0], count, 8)
            else:
                to_planes(&given[chunk, 0, 0], &planes[chunk, 0, 0], count, width)
    return result


def unshuffled(planes):
    cdef const uint8_t[:, :, ::1] given = c_array(planes)
    cdef Py_ssize_t chunk, width = given.shape[1], count = given.shape[2]
    result = empty((given.shape[0], count, width), np.uint8)
    cdef uint8_t[:, :, ::1] rows = result
    with nogil:
        for chunk in range(given.shape[0]):
            to_rows(&given[chunk, 0, 0], count, &rows[chunk, 0, 0], count, width)
    return result


cdef inline void to_planes(
    const uint8_t *rows, uint8_t *planes, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t row, byte
    for byte in range(width):
        for row in range(count):
            planes[byte * count + row] = rows[row * width + byte]


cdef void to_rows(
    const uint8_t *planes, Py_ssize_t plane, uint8_t *rows, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t row, byte
    cdef uint8_t seen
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


def with_fletcher32(chunks):
    cdef list result = [b"".join((chunk, b"\0\0\0\0")) if len(chunk) else bytes(4) for chunk in chunks]
    cdef bytes stored
    cdef Py_ssize_t index
    cdef int64_t[:, ::1] places = empty((len(result), 2), np.int64)
    for index, stored in enumerate(result):  # they are new, so nobody else can see them change
        places[index, 0], places[index, 1] = <size_t>PyBytes_AS_STRING(stored), len(stored) - 4
    with nogil:
        for index in range(places.shape[0]):
            append_fletcher32(<uint8_t *><size_t>places[index, 0], places[index, 1])
    return result


cdef void append_fletcher32(uint8_t *data, Py_ssize_t size) noexcept nogil:
    """The four bytes after the data are zero, so an odd last byte has its partner."""
    cdef uint64_t low = 0, high = 0
    cdef Py_ssize_t word, start = 0, words = (size + 1) // 2
    while start < words:  # in steps that can't overflow
        for word in range(start, min(start + (1 << 20), words)):
            low += data[2 * word] << 8 | data[2 * word + 1]
            high += low
        low, high, start = folded(low), folded(high), start + (1 << 20)
    data[size], data[size + 1] = low & 255, low >> 8
    data[size + 2], data[size + 3] = high & 255, high >> 8


cdef inline uint64_t folded(uint64_t total) noexcept nogil:
    return (total - 1) % 65535 + 1 if total else 0
