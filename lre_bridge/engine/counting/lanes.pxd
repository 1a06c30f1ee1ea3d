cdef extern from "lanes.h" nogil:
    ctypedef double Lanes
    enum: LANES
    Lanes load_lanes(const double*)
    void store_lanes(double*, Lanes)
    Lanes all_lanes(double)
    Lanes lanes_of(double first, double second, int start)  # as many of the two as fit, from that one on
    Lanes lesser(Lanes, Lanes)
    Lanes greater(Lanes, Lanes)
    Lanes ones_where_at_least(Lanes, Lanes)
    Lanes ones_where_above(Lanes, Lanes)
    bint is_any_above(Lanes, Lanes)
    double sum_of(Lanes)
    double least_of(Lanes)
    double greatest_of(Lanes)
