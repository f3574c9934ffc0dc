cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    #include <immintrin.h>
    #define can_fold() __builtin_cpu_supports("pclmul")

    /* Each 16 bytes are multiplied, without carries, into the 16 that lie 64 further on. The
       factors are x^544 and x^480 modulo CRC-32's polynomial, which keeps the remainder. */
    __attribute__((target("pclmul")))
    static void fold(uint8_t *rest, const uint8_t *data, Py_ssize_t size) {
        const __m128i factors = _mm_set_epi64x(0x1C6E41596, 0x154442BD4);
        __m128i lanes[4];
        memcpy(lanes, rest, 64);
        for (Py_ssize_t at = 0; at < size; at += 64) {
            for (int lane = 0; lane < 4; lane++) {
                lanes[lane] = _mm_clmulepi64_si128(lanes[lane], factors, 0x00)
                    ^ _mm_clmulepi64_si128(lanes[lane], factors, 0x11)
                    ^ _mm_loadu_si128((const __m128i *)(data + at) + lane);
            }
        }
        memcpy(rest, lanes, 64);
    }
    #else
    #define can_fold() 0
    #define fold(rest, data, size)
    #endif
    """
    bint can_fold()
    void fold(uint8_t *rest, const uint8_t *data, Py_ssize_t size) nogil


def crc32(data, uint32_t before):
    cdef const uint8_t[::1] given = as_bytes(data)
    cdef Py_ssize_t whole = given.shape[0] - given.shape[0] % 64
    cdef uint32_t rest[16]  # 64 bytes with the same checksum as all that is folded into them
    if not whole or not can_fold():
        return zlib.crc32(given, before)
    memcpy(rest, &given[0], 64)
    rest[0] ^= ~before
    with nogil:
        fold(<uint8_t *>rest, &given[64], whole - 64)
    return zlib.crc32(given[whole:], zlib.crc32((<char *>rest)[:64], 0xFFFFFFFF))


def with_fletcher32(chunks):
    cdef tuple given = tuple(chunks)
    cdef list result = []  # of new bytes, so that nobody else can see them being filled
    cdef Py_ssize_t index, count = 0
    cdef size_t[::1] targets = empty(len(given), np.uintp)
    cdef Py_buffer *views = <Py_buffer *>calloc(len(given) + 1, sizeof(Py_buffer))
    if not views:
        raise MemoryError
    try:
        for chunk in given:
            PyObject_GetBuffer(chunk, &views[count], PyBUF_SIMPLE)
            count += 1
            result.append(PyBytes_FromStringAndSize(NULL, views[count - 1].len + 4))
            targets[count - 1] = <size_t>PyBytes_AS_STRING(result[count - 1])
        with nogil:
            for index in range(count):
                memcpy(<uint8_t *>targets[index], views[index].buf, views[index].len)
                append_fletcher32(<uint8_t *>targets[index], views[index].len)
    finally:
        for index in range(count):
            PyBuffer_Release(&views[index])
        free(views)
    return result


cdef void append_fletcher32(uint8_t *data, Py_ssize_t size) noexcept nogil:
    cdef uint64_t low = 0, high = 0
    cdef uint32_t total, weighted  # of a step, which is too short for them to overflow
    cdef Py_ssize_t start, words = (size + 1) // 2
    cdef uint16_t word, index, count
    data[size] = 0  # the partner of an odd last byte
    for start in range(0, words, 256):
        count, total, weighted = min(words - start, 256), 0, 0
        for index in range(count):  # no sum waits for the other, so the compiler vectorises them
            word = data[2 * (start + index)] << 8 | data[2 * (start + index) + 1]
            total += word
            weighted += <uint32_t>word * <uint16_t>(count - index)
        low, high = folded(low + total), folded(high + count * low + weighted)
    data[size], data[size + 1] = low & 255, low >> 8
    data[size + 2], data[size + 3] = high & 255, high >> 8


cdef inline uint64_t folded(uint64_t total) noexcept nogil:
    return (total - 1) % 65535 + 1 if total else 0
