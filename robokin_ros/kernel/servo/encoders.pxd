cimport cython

# Radians or metres.
cdef struct Reading:
    double position  # counted on through the turns that the driver leaves out
    double tolerance  # two reports may differ by this much although the joint stands still
    double moved  # by the last observation; 0 until the change is more than noise
    double anchor  # the average when it last moved
    double average
    double resolution  # the tolerance of the average
    double reported
    double step  # between the last two reports that differed
    double reversal  # the smaller of the last two steps, if they went opposite ways
    double noise
    double zigzags  # how many it was learnt from
    double grain
    bint turns


@cython.final
cdef class Encoders:
    cdef Reading* readings
    cdef Py_ssize_t n
    cdef object storage
    cdef double heard
    cdef readonly double time, still_since
    cdef double elapsed  # seconds of motion that the last observation brought news of

    cpdef observe(self, object reported, double heard, double time, bint driven)
