cdef struct Roots:
    double at[4]
    int count

cdef void solve_quartic(double* coefficients, Roots* roots, Roots* extremes) noexcept nogil
