"""The exact penalised segmentation of a regression, in time about n log n. `columns` is described in givens.pxd.

The recursion is best[t] = the least of opening(s) + SSR(s, t), where opening(s) is best[s] and the price of a break at
s. The starts s are the leaves of a binary tree. Two fits are never worse than one, so for a node of starts a <= s < b,

    opening(s) + SSR(s, t) >= least + SSR(b, t),    least = the lowest opening(s) + SSR(s, b) in the node.

The bound is short by what one unpaid break at b gains. That is seldom as much as a price, so a node without the best
start is passed over whole, even within a long regime, where PELT (Killick, Fearnhead & Eckley 2012) drops nothing.
A leaf holds LANES starts, and the ends are taken LANES at a time.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from .common cimport vector_void
from .givens cimport LANES, RUN, add_fit, add_row, add_row_to_lanes, add_rows, least_sum, rounding, state_size
from .progress cimport poll_at


cdef struct Search:
    const double* data
    const double* prices
    Py_ssize_t n, w, h, size, work
    Py_ssize_t first, stop  # the ends in hand are first + 1 to stop
    Py_ssize_t favourite  # the best start for the end before them
    double squares  # of y
    double* best
    Py_ssize_t* previous
    double* fits  # for each node, the state of its rows
    double* least  # and the bound's first term
    double* lanes
    double* state
    double* scratch


cdef inline Py_ssize_t _node(Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    """Where the node of the starts from a up to b is stored: each lies between its halves."""
    return (a + b) // LANES - 1


cdef inline double _opening(Search* s, Py_ssize_t start) noexcept nogil:
    return s.best[start] + s.prices[start] if start else 0.0


cdef inline void _widen(Search* s, double* wider, const double* state, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    """The state with the rows of a node added."""
    memcpy(wider, state, s.size * sizeof(double))
    add_fit(wider, s.scratch, s.fits + _node(a, b) * s.size, s.w)


cdef vector_void _offer_leaf(Search* s, Py_ssize_t a) noexcept nogil:
    """Offer the starts from a on to each end in hand. The lanes hold their fits up to `first`."""
    cdef Py_ssize_t admitted = 0, end, i
    cdef double* ssr = s.lanes + (s.w * s.w - 1) * LANES
    cdef double started[LANES]
    cdef double openings[LANES]
    cdef double value, slack
    for i in range(LANES):
        started[i], openings[i] = a < s.first, INFINITY
    for end in range(s.first + 1, s.stop + 1):
        started[end - 1 - s.first] = 1
        add_row_to_lanes(s.lanes, s.scratch, started, s.data + end - 1, s.n, s.w, LANES)
        while admitted < LANES and a + admitted + s.h <= end:
            openings[admitted] = _opening(s, a + admitted)
            admitted += 1
        value = least_sum(openings, ssr, LANES)
        # Of starts that tie, the earliest wins, whatever the rounding and the order of the leaves.
        slack = rounding(value, s.squares)
        if value < INFINITY and value + (-slack if a < s.previous[end] else slack) <= s.best[end]:
            i = 0
            while openings[i] + ssr[i] > value + slack:
                i += 1
            s.best[end], s.previous[end] = value, a + i


cdef void _fill_lanes(Search* s, Py_ssize_t a, const double* beyond) noexcept nogil:
    """The fit from each start of a leaf up to `first`, from that of the rows beyond the leaf."""
    cdef Py_ssize_t i, k
    memcpy(s.state, beyond, s.size * sizeof(double))
    for i in range(LANES - 1, -1, -1):
        add_row(s.state, s.scratch, s.data + a + i, s.n, s.w)
        for k in range(s.size):
            s.lanes[k * LANES + i] = s.state[k]


cdef bint _promising(Search* s, Py_ssize_t a, Py_ssize_t b, const double* beyond) noexcept nogil:
    """Whether the bound lets a start in this node match the best so far, for any end in hand."""
    cdef Py_ssize_t end
    cdef double least = s.least[_node(a, b)], bound
    if a + s.h > s.stop or least == INFINITY:
        return False
    if a <= s.favourite < b:
        return True
    memcpy(s.state, beyond, s.size * sizeof(double))
    add_rows(s.state, s.scratch, s.data + s.first, s.n, s.w, 1, s.stop - s.first)
    bound = least + s.state[s.w * s.w - 1]
    least -= 1000 * rounding(bound, s.squares)
    for end in range(max(s.first + 1, a + s.h), s.stop + 1):
        if least + s.scratch[(end - s.first) * (s.w + 1) - 1] <= s.best[end]:
            return True
    return False


cdef int _visit(Search* s, Py_ssize_t a, Py_ssize_t b, const double* beyond, double* stack) except -1 nogil:
    """Offer every start in a node that could win. `beyond` is the state of the rows from b up to `first`."""
    cdef Py_ssize_t middle = (a + b) // 2
    poll_at(&s.work, (s.w + 4 * LANES) * s.w * s.w, s.first, s.n)
    if not _promising(s, a, b, beyond):
        return 0
    if b - a == LANES:
        _fill_lanes(s, a, beyond)
        _offer_leaf(s, a)
        return 0
    _widen(s, stack, beyond, middle, b)
    if s.favourite < middle:
        _visit(s, a, middle, stack, stack + s.size)
    _visit(s, middle, b, beyond, stack + s.size)
    if s.favourite >= middle:
        _visit(s, a, middle, stack, stack + s.size)
    return 0


cdef int _visit_roots(Search* s, Py_ssize_t b, const double* beyond, double* stack) except -1 nogil:
    """Visit the largest nodes that cover the starts before b. The favourite's goes first, to make the bounds bite."""
    cdef Py_ssize_t a = b & (b - 1)
    if b == 0:
        return 0
    _widen(s, stack, beyond, a, b)
    if s.favourite < a:
        _visit_roots(s, a, stack, stack + s.size)
    _visit(s, a, b, beyond, stack + s.size)
    if s.favourite >= a:
        _visit_roots(s, a, stack, stack + s.size)
    return 0


cdef int _close_nodes(Search* s, Py_ssize_t b) except -1 nogil:
    """Store the nodes that end at b, each twice as long as the last, in one pass backwards over their rows."""
    cdef Py_ssize_t row = b, t
    cdef double least = INFINITY
    memset(s.state, 0, s.size * sizeof(double))
    while row > b & (b - 1):
        add_rows(s.state, s.scratch, s.data + row - 1, s.n, s.w, -1, LANES)
        for t in range(1, LANES + 1):
            least = min(least, _opening(s, row - t) + s.scratch[t * (s.w + 1) - 1])
        row -= LANES
        if (b - row) & (b - row - 1) == 0:
            s.least[_node(row, b)] = least
            memcpy(s.fits + _node(row, b) * s.size, s.state, s.size * sizeof(double))
        poll_at(&s.work, LANES * s.w * s.w, b, s.n)
    return 0


def last_breaks(const double[:, ::1] columns, Py_ssize_t h, const double[::1] prices):
    """For each j, the last break of the segmentation of j rows with the least SSR plus prices: (n + 1,).

    prices: (n + 1,), the cost of a break at each position; inf forbids it. No regime has fewer than h rows.
    """
    cdef Py_ssize_t w = columns.shape[0], n = columns.shape[1], size = state_size(w), nodes = 2 * (n // LANES) + 1
    if w < 2 or not 1 <= h <= n or prices.shape[0] != n + 1:
        raise ValueError("there must be a regressor, room for one regime, and a price for each position")
    result = np.zeros(n + 1, np.intp)
    cdef Py_ssize_t[::1] previous = result
    cdef double[::1] best = np.full(n + 1, np.inf), fits = np.empty(nodes * size), least = np.empty(nodes)
    cdef double[::1] stack = np.zeros(2 * (int(nodes).bit_length() + 1) * size)  # a state for each call that is open
    cdef double[::1] memory = np.zeros((LANES + 1) * size + RUN * (w + 1) + 8)
    cdef Search s
    s.data, s.prices, s.n, s.w, s.h, s.size, s.work = &columns[0, 0], &prices[0], n, w, h, size, 0
    s.best, s.previous, s.fits, s.least = &best[0], &previous[0], &fits[0], &least[0]
    s.squares, s.stop = np.dot(columns[w - 1], columns[w - 1]), 0
    s.lanes = &memory[0] + (-(<size_t> &memory[0] // 8)) % 8  # on a cache line
    s.scratch = s.lanes + LANES * size
    s.state = s.scratch + RUN * (w + 1)
    with nogil:
        while s.stop < n:
            s.first, s.stop, s.favourite = s.stop, min(s.stop + LANES, n), previous[s.stop]
            _close_nodes(&s, s.first)
            _visit_roots(&s, s.first, &stack[0], &stack[size])
            memset(s.lanes, 0, LANES * size * sizeof(double))
            _offer_leaf(&s, s.first)
    return result
