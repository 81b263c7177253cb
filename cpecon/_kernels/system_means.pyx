"""Exact segmentation of several series by least squares on a constant, from their running sums."""

import numpy as np

from libc.math cimport INFINITY

from .common cimport in_ptr, inline_void, out_ptr, vector_void
from .givens cimport LANES, least_sum
from .layer_tables cimport Tables, _layers_at, _offer, _tables
from .progress cimport poll_at


cdef inline inline_void _mean_costs(
    out_ptr costs, in_ptr sums, Py_ssize_t stride, in_ptr total, Py_ssize_t d, double rows, double spacing
) noexcept nogil:
    """-|total - sums|^2 / rows for LANES starts that lie `spacing` apart: the SSR about the means, less the squares."""
    cdef Py_ssize_t c
    cdef int i
    cdef double gap
    for i in range(LANES):
        costs[i] = 0
    for c in range(d):
        for i in range(LANES):
            gap = total[c] - sums[c * stride + i]
            costs[i] -= gap * gap
    for i in range(LANES):
        costs[i] /= max(rows - spacing * i, 1.0)


cdef struct Means:
    Py_ssize_t d, stride, blocks, live
    double slack
    const double* sums  # (d, stride): running sums
    const double* corners  # (d, blocks): those at the end of each block of LANES starts
    double* tops  # (blocks, layers): the least total up to a block's end, with the last regime starting in it
    double* onward  # (blocks,): the cost from a block's end to the present row
    double* total  # (d,)
    double* ceiling  # (layers,)


cdef vector_void _end_means(Tables* t, Means* m, Py_ssize_t end) noexcept nogil:
    cdef Py_ssize_t size = t.n + 1, layers = _layers_at(t, end), open_block = (end - t.h) // LANES, block, layer, c, i
    cdef double costs[LANES]
    cdef double base[LANES]
    cdef double value
    cdef bint wanted
    if open_block and (end - t.h) % LANES == 0:
        block = open_block - 1
        for c in range(m.d):
            m.total[c] = m.corners[c * m.blocks + block]
        _mean_costs(costs, m.sums + block * LANES, m.stride, m.total, m.d, LANES, 1)
        for layer in range(t.layers):
            m.tops[block * t.layers + layer] = least_sum(t.best + layer * size + block * LANES, costs, LANES)
    if not layers:
        return
    for c in range(m.d):
        m.total[c] = m.sums[c * m.stride + end]
    for layer in range(layers):  # the start that was best a row ago is nearly the best still
        i, value = t.previous[(layer + t.step) * size + end - 1], 0
        for c in range(m.d):
            value += (m.total[c] - m.sums[c * m.stride + i]) ** 2
        m.ceiling[layer] = min(t.best[layer * size + i] - value / (end - i) + m.slack, 1e300)
    for i in range(m.live // LANES, (open_block + LANES - 1) // LANES):
        block = i * LANES
        _mean_costs(m.onward + block, m.corners + block, m.blocks, m.total, m.d, end - (block + 1) * LANES, LANES)
    for block in range(m.live, open_block + 1):
        wanted = block == open_block
        for layer in range(0 if wanted else layers):
            wanted |= m.tops[block * t.layers + layer] + m.onward[block] <= m.ceiling[layer]
        if not wanted:
            continue
        _mean_costs(costs, m.sums + block * LANES, m.stride, m.total, m.d, end - block * LANES, 1)
        for layer in range(layers):
            if block < open_block:
                _offer(t, layer, end, block * LANES, t.best + layer * size + block * LANES, costs, 1e-2 * m.slack)
                continue
            for i in range(LANES):
                base[i] = t.best[layer * size + block * LANES + i] if block * LANES + i <= end - t.h else INFINITY
            _offer(t, layer, end, block * LANES, base, costs, 1e-2 * m.slack)


def search(const double[:, ::1] responses, Py_ssize_t h, Py_ssize_t regimes, double penalty):
    """The table `previous` of layer_tables.pxd, for regimes of h rows or more. `responses` (d, n) are centred.

    Cutting a segment never raises its cost. So the best total through a block of starts, with a free cut at the
    block's end, bounds all of them, and most blocks are passed over. With a penalty, a block whose bound is beaten by a
    break is dropped h rows later (Killick, Fearnhead & Eckley 2012).
    """
    cdef Py_ssize_t d = responses.shape[0], n = responses.shape[1], work = 0, end, beaten = 0
    cdef Tables t
    cdef Means m
    if not d:
        raise ValueError("there must be a response")
    tables = _tables(&t, n, h, regimes, penalty)
    m.d, m.blocks, m.live = d, n // LANES + LANES, 0
    running = np.zeros((d, (m.blocks + 1) * LANES))
    np.cumsum(responses, axis=1, out=running[:, 1 : n + 1])
    cdef double[:, ::1] sums = running, corners = running[:, LANES::LANES].copy()
    cdef double[::1] memory = np.zeros((m.blocks + 1) * (t.layers + 1) + d)
    cdef Py_ssize_t[::1] expiry = np.zeros(m.blocks, np.intp)
    m.stride, m.sums, m.corners = sums.shape[1], &sums[0, 0], &corners[0, 0]
    m.slack = 1e-12 * np.vdot(responses, responses)
    m.total = &memory[0]
    m.ceiling = m.total + d
    m.onward = m.ceiling + t.layers
    m.tops = m.onward + m.blocks
    with nogil:
        for end in range(h, n + 1):
            _end_means(&t, &m, end)
            if not regimes and end <= n - h:
                while beaten < (end - h) // LANES and m.tops[beaten] + m.onward[beaten] > t.best[end] + m.slack:
                    expiry[beaten] = end + h
                    beaten += 1
            while m.live < beaten and expiry[m.live] <= end:
                m.live += 1
            poll_at(&work, (end // LANES - m.live + LANES) * (d + t.layers) * 4, end, n)
    return tables[1]
