cdef enum:
    IN_HEAP = 1
    UNKNOWN = 2  # the flag of a term that is not there


@cython.final
cdef class Pages:
    cdef dict kept
    cdef set missed
    cdef object cache, cost, keep, chunk, refusal
    cdef int64_t rows, most, most_missed
    cdef int32_t step, width
    cdef bint is_shuffled

    def __cinit__(self, shape, shelf, chunk, refusal):
        self.rows, self.most, self.step, self.width, self.is_shuffled = shape
        self.kept, self.cache, self.cost, self.keep = shelf.kept, shelf.cache, shelf.cost, shelf.keep
        self.missed, self.most_missed = set(), min(shelf.most_missed, INT64_MAX)
        self.chunk, self.refusal = chunk, refusal
        check(self.step > 0 and self.width > 0 and self.kept is not None)

    cdef inline int check_span(self, int64_t start, int64_t stop) except -1:
        if not 0 <= start <= stop <= self.rows or stop - start > self.most:
            raise self.refusal(start, stop)
        return 0

    cpdef bytes read(self, int64_t start, int64_t stop):
        cdef int64_t first, count
        cdef bytes rows, piece = b""
        cdef list pieces = None  # most entries lie in one chunk, and need no list
        self.check_span(start, stop)
        if stop - start > self.step - start % self.step:
            pieces = []
        while start < stop:
            number, first = start // self.step, start % self.step
            count = min(stop - start, self.step - first)
            rows = self.kept.get(number)
            if rows is None and self.is_wanted(number):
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

    cdef bint is_wanted(self, number) except -1:
        if number in self.missed or self.cache.room >= self.cost:
            return True
        if len(self.missed) >= self.most_missed:
            self.missed.clear()
        self.missed.add(number)
        return False

    cdef bytes picked(self, bytes chunk, bint is_shuffled, int64_t first, int64_t count):
        check(len(chunk) == <int64_t>self.step * self.width)
        cdef const char *data = PyBytes_AS_STRING(chunk)
        if not is_shuffled:
            return PyBytes_FromStringAndSize(data + first * self.width, count * self.width)
        rows = PyBytes_FromStringAndSize(NULL, count * self.width)
        cdef uint8_t *target = <uint8_t *>PyBytes_AS_STRING(rows)
        to_rows(<const uint8_t *>data + first, self.step, target, count, self.width)
        return rows


def owners(offsets):
    cdef const int64_t[::1] at = as_int64(offsets)
    cdef Py_ssize_t run, row, runs = at.shape[0] - 1
    cdef int64_t owner = 0
    for run in range(runs):
        check(0 <= at[run] <= at[run + 1])
    result = np.zeros(at[runs] - at[0] if runs > 0 else 0, np.int64)
    cdef int64_t[::1] found = result
    with nogil:  # each run marks its first row, and the rows after it take that mark over
        for run in range(1, runs):
            if at[run] < at[runs]:
                found[at[run] - at[0]] = run
        for row in range(found.shape[0]):
            owner = found[row] = max(owner, found[row])
    return result


def in_spans(values, starts, stops):
    cdef const int32_t[::1] given = as_int32(values)
    cdef const int64_t[::1] low = as_int64(starts), high = as_int64(stops)
    cdef Py_ssize_t span, total = 0
    check(low.shape[0] == high.shape[0])
    for span in range(low.shape[0]):
        check(0 <= low[span] <= high[span] <= given.shape[0] and total <= INT32_MAX)
        total += high[span] - low[span]
    result = empty(total, INT32)
    cdef int32_t *out = <int32_t *>cnp.PyArray_DATA(result)
    with nogil:
        for span in range(low.shape[0]):
            memcpy(out, &given[low[span]], 4 * (high[span] - low[span]))
            out += high[span] - low[span]
    return result


def counts_of(codes, int32_t size):
    cdef const int32_t[::1] given = as_int32(codes)
    cdef Py_ssize_t row
    check(0 <= size < INT32_MAX)
    result = np.zeros(size + 1, np.int64)
    cdef int64_t[::1] counts = result
    with nogil:
        for row in range(given.shape[0]):
            if not -1 <= given[row] < size:
                check(False)
            counts[given[row] + 1] += 1
    return result[1:]


def recoded(codes, table):
    cdef const int32_t[::1] given = as_int32(codes)
    cdef const uint16_t[::1] numbers = c_array(table, np.uint16)
    cdef Py_ssize_t row, code, size = numbers.shape[0]
    result = empty(given.shape[0], np.uint16)
    cdef uint16_t[::1] found = result
    with nogil:
        for row in range(given.shape[0]):
            code = given[row] + (size if given[row] == -1 else 0)
            if not 0 <= code < size:
                check(False)
            found[row] = numbers[code]
    return result


def wanted_rows(attributes, offsets, is_wanted):
    cdef Stretch given = Stretch(*attributes)
    cdef const int64_t[::1] at = as_int64(offsets)
    check((given.size | given.start | given.stop) % 8 == 0)
    cdef Py_ssize_t step = given.size // 8, count = (given.stop - given.start) // 8
    check_offsets(at, count)
    flags = np.full(1 << 16, UNKNOWN, np.uint8)  # so that no term is out of their bounds
    flags[: len(is_wanted)] = np.asarray(is_wanted, bool)[: 1 << 16]
    cdef const uint8_t[::1] flag_of = flags
    result = empty(count + 1, "<u8"), np.zeros_like(at), empty(count + 1, np.int64), np.zeros_like(at)
    cdef uint64_t[::1] kept = result[0], room = empty(2 * step + 1, np.uint64)
    cdef int64_t[::1] kept_at = result[1], called = result[2], strings_at = result[3]
    cdef Sieve sieve = Sieve(&flag_of[0], &kept[0], &called[0], 0, 0, 0, 0)
    cdef Py_ssize_t low, high, rows, strings, run = 1, first = given.start // 8
    cdef uint64_t *tally = &room[step]
    cdef const uint8_t *chunk
    with nogil:
        low = 0
        while low < count:  # one chunk at a time, which stays in the processor's cache
            high = min(count, low + step - (first + low) % step)
            chunk = given.rows((first + low) // step, <uint8_t *>&room[0])
            rows, strings = sieve.rows, sieve.strings
            given.fetch((first + low) // step + 1)
            sift(&sieve, chunk + (first + low) % step * 8, high - low, tally)
            while run < at.shape[0] and at[run] <= high:
                kept_at[run] = rows + (tally[at[run] - low] >> 32)
                strings_at[run] = strings + <uint32_t>tally[at[run] - low]
                run += 1
            low = high
    check(not sieve.flags & UNKNOWN)
    return result[0][: sieve.rows], result[1], result[2][: sieve.calls], result[3]


cdef struct Sieve:
    const uint8_t *flag_of  # by term: 1 if it is wanted
    uint64_t *kept
    int64_t *called
    Py_ssize_t rows, calls, strings  # so far
    uint8_t flags  # all that have been met


cdef void sift(Sieve *sieve, const uint8_t *rows, Py_ssize_t count, uint64_t *tally) noexcept nogil:
    """`tally` gets, for each row and the end, how many rows before it are kept and call a string."""
    cdef Sieve now = sieve[0]
    cdef uint64_t row, calls, total = 0
    cdef uint8_t flag
    cdef Py_ssize_t index
    for index in range(count):
        memcpy(&row, rows + 8 * index, 8)
        flag, calls = now.flag_of[<uint16_t>(row >> 32)], row >> 48 == IN_HEAP
        tally[index] = total
        if flag:
            now.kept[now.rows], now.called[now.calls] = row, now.strings + <uint32_t>total
            now.rows, now.calls, now.flags = now.rows + 1, now.calls + calls, now.flags | flag
            total += <uint64_t>1 << 32
        total += calls
    tally[count] = total
    now.strings += <uint32_t>total
    sieve[0] = now
