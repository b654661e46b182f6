# One row of the table that servo/limits.py makes. Radians or metres, and seconds.
cdef struct Limits:
    double lower
    double upper
    double velocity
    double acceleration
    double following_error
    double unit  # the joint velocity at a dimensionless rate of 1; 0 for a locked joint

# What limits the speed of a motion.
cpdef enum Cause:
    NOTHING
    SPEED_CAP
    JOINT_VELOCITY
    CHANGING_SPEED
    CURVATURE
    GOAL_AHEAD
    JOINT_POSITION
    STOPPING_DISTANCE
    FOLLOWING_ERROR
    SINGULARITY
    INFEASIBLE
    OBSTACLE
    ORIENTATION_RELAXED
    INTRUSION
    STOPPED_ON_LINE
    OFF_LINE
    EVASION

# What a tip's twist is for.
cdef enum Mode:
    TWIST
    FIXED_POSE
    MOVING_POSE

cdef struct TipCommand:
    double twist[6]
    Mode mode

# A joint's following-error window: the positions within which its command must be able to stop.
cdef struct ErrorWindow:
    double measured
    double lower
    double upper
    Cause cause  # to report if the window slows the motion

cdef struct ScaleResult:
    double scale  # from 0 to 1
    Cause cause
    Py_ssize_t joint  # the limiting joint or tip, if the cause has one

cdef double stopping_speed(double distance, double deceleration, double delay) noexcept nogil
cdef double time_to_stop(Limits* limits, Py_ssize_t n, double* velocities) noexcept nogil
cdef ScaleResult allowed_scale(
    Limits* limits,
    Py_ssize_t n,
    double* desired,
    double* accelerations,
    double* commanded,
    ErrorWindow* windows,
    double time_to_goal,
    double dt,
) noexcept nogil
cdef double accelerate(
    Limits* limits,
    Py_ssize_t n,
    double* previous,
    double* desired,
    double scale,
    double dt,
    double* result,
) noexcept nogil
cdef void slow_down(
    Limits* limits, Py_ssize_t n, double* previous, double dt, double* result
) noexcept nogil
cdef double clamp_velocity(
    Limits* joint, double velocity, double previous, double position, double dt, double hold_time
) noexcept nogil
