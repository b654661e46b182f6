cimport cython

from robokin_ros.kernel.numerics.memory cimport Allocator

cdef enum Permission:
    DEFAULT
    ALLOWED
    FORBIDDEN

cdef enum:
    ANY = -2  # as `first`: the rule holds the defaults of `second`, and its `margin` is a padding

cdef struct Rule:
    int first  # the lower of the two values of Part.owner
    int second
    Permission permission
    double margin  # m; negative if the pair has none of its own


@cython.final
cdef class PairRules:
    cdef Allocator memory
    cdef Rule* rules  # (count,) sorted by first, then by second
    cdef int count
    cdef double largest_margin, largest_padding
    cdef bint has_defaults

    cdef Rule* find(self, int first, int second) noexcept nogil
    cdef PairRules with_rule(self, Rule rule)
    cdef PairRules without(self, int owner)
    cdef int _position(self, int first, int second) noexcept nogil
    cdef void _append(self, Rule rule) noexcept
