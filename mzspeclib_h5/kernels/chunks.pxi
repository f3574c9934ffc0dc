@cython.final
cdef class ChunkList:
    cdef readonly object addresses, sizes
    cdef object step, end, row

    def __cinit__(self, chunk_rows, end):
        self.addresses, self.sizes = array("q"), array("q")
        self.step, self.end, self.row = chunk_rows, end, 0

    def add(self, chunk):
        (row,), skipped, address, size = chunk
        if skipped or row != self.row or address + size > self.end:
            return True
        self.addresses.append(address)
        self.sizes.append(size)
        self.row += self.step

    def read(self, numbers, read_at, bytes header not None):
        cdef const int64_t[::1] address_of = self.addresses, size_of = self.sizes
        cdef Py_ssize_t index, number, count = len(numbers), length = len(header)
        result = empty((count, 2), np.int64)
        cdef int64_t[:, ::1] places = result
        cdef int64_t size, start = 0, stop = 0, total = 0
        cdef list pieces = []
        for index in range(count):
            number = numbers[index]
            check(0 <= number < min(address_of.shape[0], size_of.shape[0]))
            size = size_of[number]
            check(0 <= size <= INT64_MAX - total and 0 <= address_of[number] <= INT64_MAX - size)
            if not index:
                start = address_of[number]
            elif address_of[number] != stop:
                pieces.append(read_at(stop - start, start))
                start = address_of[number]
            stop = address_of[number] + size
            places[index, 0], places[index, 1] = total, size
            total += size
        if count:
            pieces.append(read_at(stop - start, start))
        cdef bytes data = b"".join(pieces)
        if len(data) != total:
            return None
        for index in range(count):
            if places[index, 1] < length or memcmp(
                PyBytes_AS_STRING(data) + places[index, 0], PyBytes_AS_STRING(header), length
            ):
                return None
        return data, result.tobytes()


@cython.final
cdef class Chunks:
    cdef object read_at, zstd, look_up, decode, refuse
    cdef public ChunkList listed
    cdef public bytes header

    def __cinit__(self, read_at, zstd, look_up, decode, refuse):
        self.read_at, self.zstd = read_at, zstd
        self.look_up, self.decode, self.refuse = look_up, decode, refuse

    def content(self, number):
        cdef ChunkList listed = self.listed
        try:
            if listed is not None:
                skipped, data = 0, self.read_at(listed.sizes[number], listed.addresses[number])
            else:
                skipped, data = self.look_up(number)
            if self.header and (<bytes?>data).startswith(self.header):
                return self.zstd.decompress(data)
            return self.decode(skipped, data)
        except Exception as error:
            self.refuse(number, error)
