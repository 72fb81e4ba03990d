# The dense inverse of a basis. Its updates wait, and are applied several in one pass.

from libcpp.vector cimport vector

from evsp._ext.pool.matrix cimport Table, mixed, total
from evsp._ext.pool.vectors cimport add_to


cdef extern from *:
    """
    typedef double Four __attribute__((vector_size(32), may_alias));
    struct alignas(64) Block { double at[8]; };
    WIDE static void add_products(
        double* entries, const double* columns, const double* rows, long stride
    ) {
        for (long j = 0; j < stride; j += 4, entries += 4 * stride) {
            double factors[8][4];
            for (long k = 0; k < 8; k++)
                for (long n = 0; n < 4; n++) factors[k][n] = rows[k * stride + j + n];
            for (long i = 0; i < stride; i += 8) {
                Four sums[4][2], *corner = (Four*) (entries + i);
                for (long n = 0; n < 4; n++)
                    for (long h = 0; h < 2; h++) sums[n][h] = corner[n * stride / 4 + h];
                #pragma GCC unroll 1
                for (long k = 0; k < 8; k++)
                    for (long n = 0; n < 4; n++)
                        for (long h = 0; h < 2; h++)
                            sums[n][h] += factors[k][n] * ((Four*) (columns + k * stride + i))[h];
                for (long n = 0; n < 4; n++)
                    for (long h = 0; h < 2; h++) corner[n * stride / 4 + h] = sums[n][h];
            }
        }
    }
    WIDE static void update_sketch(
        double* sketch, const double* column, long slot, long stride, double* norms
    ) {
        double factors[32];
        for (long j = 0; j < 32; j++) factors[j] = sketch[j * stride + slot];
        for (long i = 0; i < stride; i += 4) {
            Four norm = {}, own = *(Four*) (column + i);
            for (long j = 0; j < 32; j++) {
                const Four sum = *(Four*) (sketch + j * stride + i) += factors[j] * own;
                norm += sum * sum;
            }
            for (long n = 0; n < 4; n++) norms[i + n] = norm[n];
        }
    }
    """
    ctypedef struct Block:
        double[8] at

    # Of BLOCK columns and rows.
    void add_products(
        double* entries, const double* columns, const double* rows, int stride
    ) noexcept nogil
    # Adds `column` times the slot's row, and works out each row's squared norm.
    void update_sketch(
        double* sketch, const double* column, int slot, int stride, double* norms
    ) noexcept nogil


cdef enum:
    BLOCK = 8      # doubles in a vector, and updates that wait
    SKETCHED = 32  # columns, as in the loops above; with 16, a solve takes a tenth more pivots


cdef struct Inverse:
    # `entries`, column by column, plus each pending update's column times its row.
    int size, stride, pending
    vector[Block] entries, columns, rows
    # The inverse times random signs, kept up to date. Its rows' norms stand for the inverse's.
    vector[Block] sketch
    vector[double] weight  # the squares of those norms


cdef inline double* line(const Inverse* inverse, vector[Block]& lines, int k) noexcept nogil:
    return <double*> lines.data() + k * inverse.stride


cdef inline int padded(int size) noexcept nogil:
    return (size + BLOCK - 1) // BLOCK * BLOCK


cdef inline int set_identity(Inverse* inverse, int size) except -1 nogil:
    cdef int i, stride = padded(size)
    inverse.size, inverse.stride, inverse.pending = size, stride, 0
    inverse.entries.clear()
    inverse.entries.resize(stride * stride // BLOCK)
    inverse.columns.clear()
    inverse.columns.resize(stride)
    inverse.rows = inverse.columns
    inverse.weight.assign(<size_t> stride, SKETCHED)
    inverse.sketch.resize(SKETCHED * stride // BLOCK)
    for i in range(SKETCHED * stride):
        line(inverse, inverse.sketch, 0)[i] = 1 if mixed(mixed(i + 1)) >> 63 else -1
    for i in range(size):
        line(inverse, inverse.entries, i)[i] = 1
    return 0


cdef inline double* pivot_row(Inverse* inverse, int slot) noexcept nogil:
    """Work out a row, as that of the next update."""
    cdef int stride = inverse.stride, k
    cdef double* row = line(inverse, inverse.rows, inverse.pending)
    cdef const double* entries = line(inverse, inverse.entries, 0)
    for k in range(inverse.size):
        row[k] = entries[k * stride + slot]
    for k in range(inverse.pending):
        add_to(row, line(inverse, inverse.rows, k), line(inverse, inverse.columns, k)[slot], stride)
    return row


cdef inline double* pivot_column(Inverse* inverse, const Table* table, int k) noexcept nogil:
    """The inverse times a column, as that of the next update."""
    cdef int stride = inverse.stride, j
    cdef double* column = line(inverse, inverse.columns, inverse.pending)
    cdef double factor
    for j in range(stride):
        column[j] = 0
    for j in range(table.first[k], table.first[k + 1]):
        add_to(column, line(inverse, inverse.entries, table.rows[j]), 1, stride)
    for j in range(inverse.pending):
        factor = total(table, k, line(inverse, inverse.rows, j))
        add_to(column, line(inverse, inverse.columns, j), factor, stride)
    return column


cdef inline int times(Inverse* inverse, const double* values, vector[double]* out) except -1 nogil:
    cdef int j, k
    cdef double factor
    out.assign(<size_t> inverse.stride, 0.0)
    for j in range(inverse.size):
        add_to(out.data(), line(inverse, inverse.entries, j), values[j], inverse.stride)
    for k in range(inverse.pending):
        factor = 0
        for j in range(inverse.size):
            factor += line(inverse, inverse.rows, k)[j] * values[j]
        add_to(out.data(), line(inverse, inverse.columns, k), factor, inverse.stride)
    return 0


cdef inline void exchange(Inverse* inverse, int slot) noexcept nogil:
    """Update by the pivot row and column."""
    cdef double* column = line(inverse, inverse.columns, inverse.pending)
    cdef double scale = 1 / column[slot]
    cdef int i
    for i in range(inverse.size):
        column[i] *= -scale
    column[slot] = scale - 1
    update_sketch(
        line(inverse, inverse.sketch, 0), column, slot, inverse.stride, inverse.weight.data()
    )
    inverse.pending = (inverse.pending + 1) % BLOCK
    if not inverse.pending:
        add_products(
            line(inverse, inverse.entries, 0), line(inverse, inverse.columns, 0),
            line(inverse, inverse.rows, 0), inverse.stride,
        )
