cdef extern from *:
    """
    typedef struct {
        const uint8_t *data;
        Py_ssize_t at, stop;  /* what has not been looked at */
        uint8_t byte;
        uint64_t found;  /* a bit for each of the 64 bytes before `at` that is yet to be given */
    } Finder;

    #if defined(__SSE2__) && defined(__GNUC__)
    #include <emmintrin.h>
    #define HAS_SSE2
    #endif

    static inline Py_ssize_t next_place(Finder *finder) {
    #ifdef HAS_SSE2
        for (; !finder->found && finder->stop - finder->at >= 64; finder->at += 64) {
            for (int part = 0; part < 64; part += 16) {
                __m128i some = _mm_loadu_si128((const __m128i *)(finder->data + finder->at + part));
                __m128i same = _mm_cmpeq_epi8(some, _mm_set1_epi8(finder->byte));
                finder->found |= (uint64_t)_mm_movemask_epi8(same) << part;
            }
        }
        if (finder->found) {
            Py_ssize_t place = finder->at - 64 + __builtin_ctzll(finder->found);
            finder->found &= finder->found - 1;
            return place;
        }
    #endif
        const uint8_t *next = memchr(finder->data + finder->at, finder->byte, finder->stop - finder->at);
        finder->at = next ? next - finder->data + 1 : finder->stop;
        return next ? next - finder->data : finder->stop;
    }
    """
    # The places of a byte in turn, and then `stop`. If they are close, it is twice as fast as `find`.
    ctypedef struct Finder:
        const uint8_t *data
        Py_ssize_t at, stop
        uint8_t byte
        uint64_t found
    Py_ssize_t next_place(Finder *finder) nogil


cdef inline Py_ssize_t find(
    const uint8_t *data, Py_ssize_t start, Py_ssize_t stop, uint8_t byte
) noexcept nogil:
    cdef const uint8_t *found = <const uint8_t *>memchr(data + start, byte, stop - start)
    return found - data if found else stop


@cython.final
cdef class Ranges:
    """Ranges that have been seen to lie within their bytes."""

    cdef object owners
    cdef const uint8_t *data
    cdef const int32_t *starts
    cdef const int32_t *stops
    cdef Py_ssize_t size, count

    def __cinit__(self, data, starts, stops):
        cdef const uint8_t[::1] text = as_bytes(data)
        cdef const int32_t[::1] low = as_int32(starts), high = as_int32(stops)
        cdef Py_ssize_t row
        cdef int32_t size, signs = 0
        check(low.shape[0] == high.shape[0] and max(text.shape[0], low.shape[0]) <= INT32_MAX)
        size = text.shape[0]
        for row in range(low.shape[0]):
            signs |= (low[row] < 0) | (low[row] > high[row]) | (high[row] > size)
        check(not signs)
        self.owners = text, low, high
        self.data, self.starts, self.stops = &text[0], &low[0], &high[0]
        self.size, self.count = size, low.shape[0]

    cdef inline const uint8_t *ahead(self, Py_ssize_t row) noexcept nogil:
        """What to prefetch. A block is larger than the processor's cache."""
        return self.data + self.starts[min(row + 48, self.count - 1)]


@cython.final
cdef class Cuts:
    """A part of each range in turn, copied out. Whoever reads the ranges anyway does it on the way,
    while they are in the processor's cache."""

    cdef object arrays
    cdef const uint8_t *source
    cdef uint8_t *data
    cdef int32_t *offsets
    cdef Py_ssize_t source_size, size

    def __cinit__(self, Ranges given):
        cdef Py_ssize_t row
        cdef int64_t most = 0
        for row in range(given.count):
            most += given.stops[row] - given.starts[row]
        check(most <= INT32_MAX)
        self.arrays = empty(most + SLACK, np.uint8), empty(given.count + 1, INT32)
        self.data = <uint8_t *>cnp.PyArray_DATA(self.arrays[0])
        self.offsets = <int32_t *>cnp.PyArray_DATA(self.arrays[1])
        self.source, self.source_size, self.offsets[0] = given.data, given.size, 0

    cdef inline void add(self, Py_ssize_t row, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef uint8_t *target = self.data + self.size
        self.offsets[row + 1] = self.size = self.size + stop - start
        copy(target, self.source + start, stop - start, self.source_size - start)

    cdef tuple finished(self):
        self.arrays[0].resize(self.size, refcheck=False)
        return self.arrays


def filled_lines(data):
    cdef const uint8_t[::1] text = as_bytes(data)
    cdef Py_ssize_t line, stop, start = 0, count = 0, lines, size = text.shape[0]
    check(size <= INT32_MAX)
    with nogil:
        lines = count_of(&text[0], size, 10)
    result = [empty(lines, kind) for kind in (INT32, INT32, np.uint8, INT32)]
    cdef int32_t[::1] starts = result[0], stops = result[1], numbers = result[3]
    cdef uint8_t[::1] firsts = result[2]
    cdef Finder ends = Finder(&text[0], 0, size, 10, 0)
    with nogil:
        for line in range(lines):
            stop = next_place(&ends)
            starts[count], stops[count], firsts[count], numbers[count] = start, stop, text[start], line
            count += start < stop
            start = stop + 1
    return tuple([column[:count] for column in result])


cdef Py_ssize_t count_of(const uint8_t *data, Py_ssize_t size, uint8_t byte) noexcept nogil:
    cdef Py_ssize_t at, block, total = 0
    cdef uint8_t count  # so narrow that the compiler counts sixteen bytes at a time
    for block in range(0, size - 127, 128):
        count = 0
        for at in range(128):
            count += data[block + at] == byte
        total += count
    for at in range(size - size % 128, size):
        total += data[at] == byte
    return total


def line_ends(data):
    cdef const uint8_t[::1] text = as_bytes(data)
    return count_of(&text[0], text.shape[0], 10)


def first_in(data, starts, stops, uint8_t byte):
    cdef Ranges given = Ranges(data, starts, stops)
    result = empty(given.count, np.int32)
    cdef int32_t[::1] places = result
    cdef Py_ssize_t row
    with nogil:
        for row in range(given.count):
            prefetch(given.ahead(row))
            places[row] = find(given.data, given.starts[row], given.stops[row], byte)
    return result


# A slot of the hash table. It holds the first eight bytes, which are all that most strings have.
cdef struct Slot:
    uint64_t head
    int32_t length
    int32_t code  # plus 1, or 0 in an empty slot


# The distinct strings so far. `firsts` has, for each, the first range that holds it.
cdef struct Tally:
    Slot *table
    size_t slots
    int64_t *firsts
    Py_ssize_t count


def distinct(data, starts, stops):
    cdef Ranges given = Ranges(data, starts, stops)
    result = empty(given.count, np.int64), empty(given.count, np.int32)
    cdef int32_t[::1] codes = result[1]
    cdef Tally seen = Tally(NULL, 0, <int64_t *>cnp.PyArray_DATA(result[0]), 0)
    cdef Py_ssize_t row
    with nogil:
        for row in range(given.count):
            prefetch(given.ahead(row))
            codes[row] = code_of(given, row, &seen)
        free(seen.table)
    return result[0][: seen.count], result[1]


def heads_and_tails(data, starts, stops, uint8_t byte):
    head_stops = np.array(stops, np.int32)
    cdef Ranges given = Ranges(data, starts, head_stops)  # which become the heads, one by one
    cdef Cuts tails = Cuts(given)
    result = empty(given.count, np.int64), empty(given.count, np.int32)
    cdef int32_t[::1] ends = head_stops, codes = result[1]
    cdef int32_t[::1] follower = empty(given.count + 1, np.int32)  # by code + 1, or -1
    cdef Tally seen = Tally(NULL, 0, <int64_t *>cnp.PyArray_DATA(result[0]), 0)
    cdef Py_ssize_t row, start, stop, known, length, guess, code = -1
    cdef const uint8_t *head
    with nogil:
        follower[0] = -1
        for row in range(given.count):
            prefetch(given.ahead(row))
            start, stop, guess, length = given.starts[row], ends[row], follower[code + 1], 0
            if guess >= 0:  # the head that came after the one before, the last time
                head = given.data + given.starts[seen.firsts[guess]]
                length = ends[seen.firsts[guess]] - given.starts[seen.firsts[guess]]
            if (
                0 < length <= stop - start
                and (head[length - 1] == byte or length == stop - start)
                and not memcmp(head, given.data + start, length)
            ):
                ends[row] = start + length
            else:
                ends[row] = min(find(given.data, start, stop, byte) + 1, stop)
                known = seen.count
                guess = follower[code + 1] = code_of(given, row, &seen)
                if seen.count > known:
                    follower[seen.count] = -1
            code = codes[row] = guess
            tails.add(row, ends[row], stop)
        free(seen.table)
    return result[0][: seen.count], result[1], *tails.finished()


cdef inline Py_ssize_t code_of(Ranges given, Py_ssize_t row, Tally *seen) except -1 nogil:
    if 4 * <size_t>seen.count >= seen.slots:
        grow(given, seen)
    cdef Slot *slot = slot_of(given, row, seen.table, seen.slots, seen.firsts)
    if not slot.code:
        seen.firsts[seen.count] = row
        seen.count += 1
        slot.code = seen.count
    return slot.code - 1


cdef int grow(Ranges given, Tally *seen) except -1 nogil:
    cdef Py_ssize_t code
    free(seen.table)
    seen.slots = 4 * seen.slots if seen.slots else 1024
    seen.table = <Slot *>calloc(seen.slots, sizeof(Slot))
    if not seen.table:
        with gil:
            raise MemoryError
    for code in range(seen.count):
        slot_of(given, seen.firsts[code], seen.table, seen.slots, seen.firsts).code = code + 1
    return 0


cdef uint64_t MIX = 0x9E3779B97F4A7C15  # 2**64 over the golden ratio
cdef uint64_t SEED = hash("differs from process to process, so that no input collides in all") & ~MIX


cdef inline Slot *slot_of(
    Ranges given, Py_ssize_t row, Slot *table, size_t slots, const int64_t *firsts
) noexcept nogil:
    """The slot that has this row's string, or else an empty one that is made ready for it."""
    cdef const uint8_t *text = given.data + given.starts[row]
    cdef Py_ssize_t at, length = given.stops[row] - given.starts[row]
    cdef uint64_t word, head = first_bytes(text, length, given.size - given.starts[row])
    cdef uint64_t mixed = (head ^ SEED) * MIX + length
    cdef Slot *slot
    for at in range(8, length, 8):
        memcpy(&word, text + min(at, length - 8), 8)
        mixed = (mixed ^ mixed >> 32 ^ word) * MIX
    mixed = (mixed ^ mixed >> 32) * MIX >> 29
    while True:
        slot = &table[mixed & (slots - 1)]
        if not slot.code:
            slot.head, slot.length = head, length
            return slot
        if slot.head == head and slot.length == length and (
            length <= 8 or not memcmp(text, given.data + given.starts[firsts[slot.code - 1]], length)
        ):
            return slot
        mixed += 1


cdef inline uint64_t first_bytes(const uint8_t *text, Py_ssize_t length, Py_ssize_t room) noexcept nogil:
    """Up to eight, as a number. `room` is how many may be read."""
    cdef uint64_t word = 0
    if room < 8:
        memcpy(&word, text, length)
        return word
    memcpy(&word, text, 8)
    return word if length >= 8 else word & ((<uint64_t>1 << 8 * length) - 1)


def short_decimals(data, starts, stops):
    cdef Ranges given = Ranges(data, starts, stops)
    result = empty(given.count)
    cdef double[::1] values = result
    cdef Py_ssize_t row, length
    with nogil:
        for row in range(given.count):
            prefetch(given.ahead(row))
            length = given.stops[row] - given.starts[row]
            if decimal_length(given.data + given.starts[row], length, &values[row]) < length:
                values[row] = NAN
    return result


def leading_cells(data, starts, stops, uint8_t byte):
    cdef Ranges given = Ranges(data, starts, stops)
    cdef Cuts cells = Cuts(given)
    check(not 46 <= byte <= 57)  # so that a cell's end is also the end of its number
    result = tuple([empty(given.count, kind) for kind in (INT32, INT32, INT32, float, float)])
    cdef int32_t[::1] first = result[0], second = result[1], third = result[2]
    cdef double[::1] first_value = result[3], second_value = result[4]
    cdef Py_ssize_t row, at, stop
    with nogil:
        for row in range(given.count):
            prefetch(given.ahead(row))
            stop = given.stops[row]
            at = first[row] = decimal_cell(given.data, given.starts[row], stop, byte, &first_value[row])
            at = second[row] = decimal_cell(given.data, at + (at < stop), stop, byte, &second_value[row])
            at += at < stop
            stop = third[row] = find(given.data, at, stop, byte)
            cells.add(row, at, stop)
    return *result, *cells.finished()


cdef inline Py_ssize_t decimal_cell(
    const uint8_t *data, Py_ssize_t start, Py_ssize_t stop, uint8_t byte, double *value
) noexcept nogil:
    """Where the cell stops."""
    cdef Py_ssize_t end = start + decimal_length(data + start, stop - start, value)
    if end == stop or data[end] == byte:
        return end
    value[0] = NAN
    return find(data, end, stop, byte)


cdef inline Py_ssize_t decimal_length(
    const uint8_t *text, Py_ssize_t length, double *value
) noexcept nogil:
    """Of the short decimal that a text starts with. The digits and the power of ten are exact
    doubles, so the division rounds as a parser does."""
    cdef int64_t digits = 0
    cdef Py_ssize_t stop, point = past_digits(text, 0, min(length, 15), &digits)
    if point == min(length, 15) or text[point] != 46:
        value[0] = <double>digits if point else NAN
        return point
    stop = past_digits(text, point + 1, min(length, 15), &digits)
    value[0] = digits / POWERS[stop - 1 - point] if stop > 1 else NAN
    return stop


cdef inline Py_ssize_t past_digits(
    const uint8_t *text, Py_ssize_t at, Py_ssize_t stop, int64_t *number
) noexcept nogil:
    """The digits on the way are appended to a number."""
    while at < stop and <uint8_t>(text[at] - 48) < 10:
        number[0] = 10 * number[0] + <uint8_t>(text[at] - 48)
        at += 1
    return at


def cut(data, starts, stops):
    cdef Ranges given = Ranges(data, starts, stops)
    cdef Cuts found = Cuts(given)
    cdef Py_ssize_t row
    with nogil:
        for row in range(given.count):
            prefetch(given.ahead(row))
            found.add(row, given.starts[row], given.stops[row])
    return found.finished()


def heap_strings(heap, offsets, string_offsets, wanted):
    cdef Stretch given = Stretch(*heap)
    cdef const int64_t[::1] at = as_int64(offsets), strings_at = as_int64(string_offsets)
    cdef const int64_t[::1] numbers = as_int64(wanted)
    cdef Py_ssize_t size = given.stop - given.start, runs = at.shape[0] - 1
    check_offsets(at, size)
    check(given.planes == 1 and size <= INT32_MAX and strings_at.shape[0] == runs + 1)
    check_offsets(strings_at, strings_at[runs])
    result = empty(size + SLACK, np.uint8), np.zeros(numbers.shape[0] + 1, np.int32)
    cdef uint8_t *text = <uint8_t *>cnp.PyArray_DATA(result[0])
    cdef int32_t[::1] bounds = result[1]
    cdef const uint8_t *chunk
    cdef Finder ends
    cdef Py_ssize_t index, shift, start, stop, end, run = 0, number = 0, found = 0, total = 0
    cdef int64_t next_wanted = numbers[0] if numbers.shape[0] else -1
    with nogil:
        while run <= runs and strings_at[run] == 0:
            check(at[run] == 0)
            run += 1
        for index in range(given.count):
            chunk, shift = given.rows(index, NULL), index * given.size - given.start
            start, end = max(-shift, 0), min(size - shift, given.size)
            ends = Finder(chunk, start, end, 0, 0)
            while start < end:
                stop = next_place(&ends)
                if number == next_wanted:
                    total += copy(text + total, chunk + start, stop - start, given.size - start)
                if stop == end:
                    break  # the string goes on in the next chunk
                if number == next_wanted:
                    found += 1
                    bounds[found] = total
                    next_wanted = numbers[found] if found < numbers.shape[0] else -1
                start, number = stop + 1, number + 1
                while run <= runs and strings_at[run] == number:
                    if at[run] != start + shift:
                        check(False)
                    run += 1
    check(run > runs and found == numbers.shape[0])
    return result[0][:total].copy() if 2 * total < size else result[0][:total], result[1]


cdef enum:
    SLACK = 32  # bytes that `copy` may write past the end of a string


cdef inline Py_ssize_t copy(
    uint8_t *target, const uint8_t *text, Py_ssize_t length, Py_ssize_t room
) noexcept nogil:
    """`room` is how many bytes may be read. A fixed size is copied without a call."""
    if length <= SLACK <= room:
        memcpy(target, text, SLACK)
    else:
        memcpy(target, text, length)
    return length


cdef struct Pool:
    const uint8_t *data
    const int32_t *offsets
    const int32_t *rows
    Py_ssize_t size, strings, step


def joined(parts, Py_ssize_t count):
    check(0 <= count < INT32_MAX)
    cdef Pool *pools = <Pool *>calloc(len(parts) + 1, sizeof(Pool))
    if not pools:
        raise MemoryError
    try:
        owners = [fill_pool(&pools[index], parts[index], count) for index in range(len(parts))]
        return joined_pools(pools, len(owners), count)
    finally:
        free(pools)


cdef object fill_pool(Pool *pool, part, Py_ssize_t count):
    """Gives what must be kept alive for as long as the pool is."""
    cdef const uint8_t[::1] data = as_bytes(part[0])
    cdef const int32_t[::1] offsets = as_int32(part[1]), rows = as_int32(part[2])
    check(rows.shape[0] == count or rows.shape[0] == 1)
    pool[0] = Pool(
        &data[0], &offsets[0], &rows[0], data.shape[0], offsets.shape[0] - 1, rows.shape[0] != 1
    )
    return data, offsets, rows


cdef tuple joined_pools(const Pool *pools, Py_ssize_t parts, Py_ssize_t count):
    cdef Py_ssize_t row, part, pick, start
    cdef int64_t total = 0
    cdef Pool pool
    with nogil:
        for part in range(parts):
            pool = pools[part]
            for row in range(count):
                pick = pool.rows[row * pool.step]
                if not (
                    0 <= pick < pool.strings
                    and 0 <= pool.offsets[pick] <= pool.offsets[pick + 1] <= pool.size
                ):
                    check(False)
                total += pool.offsets[pick + 1] - pool.offsets[pick]
                prefetch(pool.data + pool.offsets[pick])
            check(total <= INT32_MAX)
    result = empty(total + SLACK, np.uint8), empty(count + 1, np.int32)
    cdef uint8_t[::1] data = result[0]
    cdef int32_t[::1] offsets = result[1]
    cdef uint8_t *out = &data[0]
    with nogil:
        offsets[0] = 0
        for row in range(count):
            for part in range(parts):
                pool = pools[part]
                pick = pool.rows[row * pool.step]
                start = pool.offsets[pick]
                out += copy(out, pool.data + start, pool.offsets[pick + 1] - start, pool.size - start)
            offsets[row + 1] = out - &data[0]
    return result[0][:total], result[1]


cdef uint32_t CRC_OF_BYTE[256]
CRC_OF_BYTE[:] = [zlib.crc32(bytes([byte]), 0xFFFFFFFF) ^ 0xFFFFFFFF for byte in range(256)]


def crc32s(data, starts, stops, uint32_t seed):
    cdef Ranges given = Ranges(data, starts, stops)
    result = empty(given.count, np.uint32)
    cdef uint32_t[::1] crcs = result
    cdef Py_ssize_t row, at
    cdef uint32_t crc
    with nogil:
        for row in range(given.count):
            crc = ~seed
            for at in range(given.starts[row], given.stops[row]):
                crc = CRC_OF_BYTE[(crc ^ given.data[at]) & 255] ^ crc >> 8
            crcs[row] = ~crc
    return result
