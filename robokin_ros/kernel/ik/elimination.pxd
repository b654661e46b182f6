from robokin_ros.kernel.numerics.trig cimport Phase
from robokin_ros.kernel.numerics.vectors cimport Vec

cdef enum:
    TERMS = 14  # of a ray
    PAIRED = 8  # the first of them, which are the x and y of four vectors
    EQUATIONS = 20
    UNWANTED = 16  # the columns that hold turns 0 and 1
    WIDTH = 34  # with those that hold turns 3 and 4, times the cosine and the sine of half of turn 2

ctypedef double Terms[TERMS]
ctypedef double Samples[3 * TERMS]
ctypedef double Side[9 * TERMS]
ctypedef double System[EQUATIONS * WIDTH]

cdef struct Ray:  # a point on an axis, and the axis's direction
    Vec point
    Vec way

cdef struct Loop:  # Z(0) links[0] Z(1) links[1] ... Z(5) links[5] is the identity
    double links[6][12]

cdef struct Pencil:  # cos(h) * by_cos + sin(h) * by_sin is singular where turn 2 is 2 h
    double by_cos[256]
    double by_sin[256]

cdef void make_pencil(Loop* loop, Pencil* pencil) noexcept nogil
cdef void close_loop(Loop* loop, Phase* turns) noexcept nogil
cdef void _expand(Loop* loop, bint forwards, double* table) noexcept nogil
cdef inline void _terms(Ray ray, double* terms) noexcept nogil
cdef inline Ray _turned(Ray ray, double cos, double sin) noexcept nogil
cdef inline Ray _moved(double* link, Ray ray) noexcept nogil
cdef inline Ray _unmoved(double* link, Ray ray) noexcept nogil
cdef inline Ray _across(Loop* loop, int index, Phase turn, Ray ray) noexcept nogil
cdef Phase unit_phase(double x, double y) noexcept nogil
