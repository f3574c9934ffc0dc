cdef enum:
    FLOAT64 = 0
    FLOAT32 = 1
    DECIMAL = 32
    DIFFERENCES = 64
    EXPONENTS = 23
    TRIED = 13


def encode(values, offsets, bint differences):
    cdef const double[::1] given = c_array(values, np.float64)
    cdef const int64_t[::1] at = as_int64(offsets)
    check_offsets(at, given.shape[0])
    cdef Py_ssize_t run, runs = at.shape[0] - 1
    result = empty(given.shape[0], np.int64), empty(runs, np.uint8)
    cdef int64_t[::1] words = result[0]
    cdef uint8_t[::1] coding = result[1]
    cdef uint8_t last = FLOAT64
    with nogil:
        for run in range(runs):
            last = coding[run] = encode_run(
                &given[at[run]], &words[at[run]], at[run + 1] - at[run], differences, last
            )
    return result


cdef uint8_t encode_run(
    const double *values, int64_t *words, Py_ssize_t count, bint differences, uint8_t last
) noexcept nogil:
    cdef Py_ssize_t row
    cdef int exponent = least_exponent(values, words, count, last % DECIMAL * (last >= DECIMAL))
    cdef bint is_wide = False, ascends = differences
    cdef int64_t before = 0
    if exponent < TRIED:
        for row in range(count):
            is_wide |= words[row] >= <int64_t>1 << 32
            ascends &= words[row] >= before
            before = words[row]
    if (is_wide or exponent == TRIED) and as_singles(values, words, count):
        return FLOAT32
    if exponent == TRIED:
        memcpy(words, values, 8 * count)
        return FLOAT64
    if not ascends:
        return DECIMAL + exponent
    for row in range(count - 1, 0, -1):
        words[row] -= words[row - 1]
    return DIFFERENCES + exponent


cdef int least_exponent(
    const double *values, int64_t *words, Py_ssize_t count, int likely
) noexcept nogil:
    """Or TRIED. Those that fit are consecutive, so two tries confirm the likely one."""
    cdef int exponent
    if likely and not as_decimals(values, words, count, POWERS[likely - 1]):
        if as_decimals(values, words, count, POWERS[likely]):
            return likely
    for exponent in range(TRIED):
        if as_decimals(values, words, count, POWERS[exponent]):
            return exponent
    return TRIED


cdef inline bint same_bits(double first, double second) noexcept nogil:
    return memcmp(&first, &second, 8) == 0


cdef bint as_decimals(
    const double *values, int64_t *words, Py_ssize_t count, double scale
) noexcept nogil:
    cdef Py_ssize_t row
    cdef double scaled
    for row in range(count):
        scaled = rint(values[row] * scale)
        if not fabs(scaled) < 281474976710656.0:  # 2**48
            return False
        words[row] = <int64_t>scaled
        if not same_bits(words[row] / scale, values[row]):
            return False
    return True


cdef bint as_singles(const double *values, int64_t *words, Py_ssize_t count) noexcept nogil:
    """Leaves the words alone unless all values fit."""
    cdef Py_ssize_t row
    cdef float single
    cdef uint32_t bits
    for row in range(count):
        if not same_bits(<float>values[row], values[row]):
            return False
    for row in range(count):
        single = <float>values[row]
        memcpy(&bits, &single, 4)
        words[row] = bits
    return True


def decode(words, offsets, coding):
    cdef const int64_t[::1] given = as_int64(words), at = as_int64(offsets)
    cdef const uint8_t[:] codings = coding
    cdef Py_ssize_t run
    check_offsets(at, given.shape[0])
    check(codings.shape[0] == at.shape[0] - 1)
    result = empty(given.shape[0])
    cdef double[::1] values = result
    with nogil:
        for run in range(codings.shape[0]):
            check_coding(codings[run])
            decode_run(
                <const char *>&given[at[run]], &values[at[run]], at[run + 1] - at[run], codings[run]
            )
    return result


cdef int check_coding(int coding) except -1 nogil:
    if 0 <= coding <= FLOAT32 or (DECIMAL <= coding < 3 * DECIMAL and coding % DECIMAL < EXPONENTS):
        return 0
    with gil:
        raise KeyError(coding)


cdef void decode_run(const char *rows, double *values, Py_ssize_t count, int coding) noexcept nogil:
    cdef Py_ssize_t row
    cdef float single
    cdef uint64_t word, total = 0  # which may wrap, in a damaged file
    cdef double scale = POWERS[coding % DECIMAL]
    if coding == FLOAT64:
        memcpy(values, rows, 8 * count)
    elif coding == FLOAT32:
        for row in range(count):
            memcpy(&single, rows + 8 * row, 4)
            values[row] = single
    else:
        for row in range(count):
            memcpy(&word, rows + 8 * row, 8)
            total = total + word if coding >= DIFFERENCES else word
            values[row] = <int64_t>total / scale
