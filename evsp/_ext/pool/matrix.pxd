# Enumerated routes as the columns of a matrix of ones.

from libcpp.vector cimport vector

ctypedef unsigned short Row
ctypedef unsigned long long Hash


cdef struct Table:
    # Column k has ones in rows[first[k] : first[k + 1]]: its trips in order, then other rows.
    # Ids rise, and so do the columns' lengths.
    vector[int] id, first, commodity
    vector[Row] rows
    vector[double] cost


cdef struct Branch:
    # About the route that serves `trip`: whether its commodity, or else its next trip, is `value`.
    int trip, value
    bint by_commodity, taken


cdef inline int require_columns(starts, rows, int size, int trips, lower, upper) except -1:
    """NumPy arrays of `size` columns, none of them empty, and the bounds of their rows."""
    if not 0 < trips <= len(lower) == len(upper) < 2**14 or len(starts) != size + 1 or (
        starts[size] != len(rows) or (starts[1:] <= starts[:size]).any()
    ):
        raise ValueError("the arrays do not describe one problem")
    if size and not 0 <= rows.min() <= rows.max() < len(upper):
        raise ValueError("a column has a row that does not exist")
    return 0


cdef inline Hash mixed(Hash hash) noexcept nogil:
    hash *= 0x9E3779B97F4A7C15ULL
    return hash ^ hash >> 29


cdef inline int count(const Table* table) noexcept nogil:
    return table.id.size()


cdef inline int empty(Table* table) except -1 nogil:
    table.id.clear()
    table.commodity.clear()
    table.rows.clear()
    table.cost.clear()
    table.first.assign(<size_t> 1, 0)
    return 0


cdef inline int append(Table* table, const Table* source, int k) except -1 nogil:
    cdef int j
    for j in range(source.first[k], source.first[k + 1]):
        table.rows.push_back(source.rows[j])
    table.first.push_back(table.rows.size())
    table.id.push_back(source.id[k])
    table.commodity.push_back(source.commodity[k])
    table.cost.push_back(source.cost[k])
    return 0


cdef inline double total(const Table* table, int k, const double* values) noexcept nogil:
    """Of the values of a column's rows."""
    cdef double result = 0
    cdef int j
    for j in range(table.first[k], table.first[k + 1]):
        result += values[table.rows[j]]
    return result


cdef inline void totals_of_length(
    const Row* rows, int length, int columns, const double* values, double* out
) noexcept nogil:
    cdef int k, j
    cdef double result
    for k in range(columns):
        result = values[rows[k * length]]
        for j in range(1, length):
            result += values[rows[k * length + j]]
        out[k] = result


cdef inline void totals(const Table* table, const double* values, double* out) noexcept nogil:
    """For every column. A loop of a known length is unrolled, and three times as fast."""
    cdef int k = 0, length, low, high, middle, size
    cdef const int* first = table.first.data()
    cdef const Row* rows
    while k < count(table):
        length, low, high = first[k + 1] - first[k], k + 1, count(table)
        while low < high:
            middle = (low + high) // 2
            if first[middle + 1] - first[middle] == length:
                low = middle + 1
            else:
                high = middle
        rows = table.rows.data()
        rows += first[k]
        size = low - k
        if length == 4:
            totals_of_length(rows, 4, size, values, out + k)
        elif length == 5:
            totals_of_length(rows, 5, size, values, out + k)
        elif length == 6:
            totals_of_length(rows, 6, size, values, out + k)
        elif length == 7:
            totals_of_length(rows, 7, size, values, out + k)
        elif length == 8:
            totals_of_length(rows, 8, size, values, out + k)
        elif length == 9:
            totals_of_length(rows, 9, size, values, out + k)
        else:
            totals_of_length(rows, length, size, values, out + k)
        k = low


cdef inline int following(const Table* table, int k, int j, int trips) noexcept nogil:
    """The trip after entry j of column k, or `trips` after its last."""
    return min(<int> table.rows[j + 1], trips) if j + 1 < table.first[k + 1] else trips


cdef inline bint breaks(const Table* table, int k, Branch branch, int trips) noexcept nogil:
    cdef int j, value
    cdef bint has_head = False
    for j in range(table.first[k], table.first[k + 1]):
        if table.rows[j] == branch.trip:
            value = table.commodity[k] if branch.by_commodity else following(table, k, j, trips)
            return (value == branch.value) != branch.taken
        has_head |= table.rows[j] == branch.value
    return has_head and branch.taken and not branch.by_commodity and branch.value < trips
