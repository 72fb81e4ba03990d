# Loops on vectors of 32 bytes. None has a fused multiply-add, so every processor rounds alike.
#
# Their counters are long: Python's -fwrapv keeps the compiler from widening loops over an int.

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
    #define WIDE __attribute__((target_clones("avx2", "default")))
    #else
    #define WIDE
    #endif
    WIDE static void add_to(double* sum, const double* other, double factor, long size) {
        for (long i = 0; i < size; i++) sum[i] += factor * other[i];
    }
    """
    void add_to(double* sum, const double* other, double factor, int size) noexcept nogil
