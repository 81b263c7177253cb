"""A backward pass of the Kalman filter that prices a break at every date in O(n). See arma_filter for the state."""

import numpy as np

from .common cimport poll

# What is left of a regressor, as a share of its sum of squares, below which it is collinear with the others.
cdef double COLLINEAR = 1e-11


cdef inline void _step_back(double* w, const double* lead, Py_ssize_t r, double more) noexcept nogil:
    """w <- L'w + more e1, where L = T - K e1' has `lead` as its first column."""
    cdef Py_ssize_t i
    for i in range(r):
        more += lead[i] * w[i]
    for i in range(r - 1, 0, -1):
        w[i] = w[i - 1]
    w[0] = more


cdef inline double _explained(
    const double* own, const double* cross, const double* meet, double* scratch, Py_ssize_t q, Py_ssize_t k
) noexcept nogil:
    """The fall in the sum of squares from q new regressors, whose combination must vanish at `meet` unless it is NULL.

    `own` (q, q) holds their products, and `cross` (q, k) those with k - 1 orthonormal regressors and the residual.
    """
    cdef double* lower = scratch
    cdef double* inverse = scratch + q * q
    cdef double* a = inverse + q
    cdef double* b = a + q
    cdef double value, aa = 0, ab = 0, bb = 0
    cdef Py_ssize_t i, j, m
    for i in range(q):
        for j in range(i + 1):
            value = own[i * q + j]
            for m in range(k - 1):
                value -= cross[i * k + m] * cross[j * k + m]
            for m in range(j):
                value -= lower[i * q + m] * lower[j * q + m] * inverse[m]
            lower[i * q + j] = value
        inverse[i] = 1 / lower[i * q + i] if lower[i * q + i] > COLLINEAR * own[i * q + i] else 0
        a[i] = cross[i * k + k - 1]
        b[i] = 0 if meet == NULL else meet[i]
        for m in range(i):
            a[i] -= lower[i * q + m] * inverse[m] * a[m]
            b[i] -= lower[i * q + m] * inverse[m] * b[m]
        aa += a[i] * a[i] * inverse[i]
        ab += a[i] * b[i] * inverse[i]
        bb += b[i] * b[i] * inverse[i]
    return aa - ab * ab / bb if bb > 0 else aa


def scan_tails(
    const double[::1] ar,
    const double[:, ::1] gains,
    const double[:, ::1] closing,
    const double[:, ::1] white,
    const double[:, ::1] Z,
    Py_ssize_t first,
    Py_ssize_t stop,
    Py_ssize_t meet,
    bint known,
):
    """For s in first..stop - 1, the fall in the GLS sum of squares from adding Z (n, q), set to zero before row s.

    `white` holds whitened orthonormal regressors and, last, the residual on them. The final state x adds the m terms
    closing' x to a whitened series, so `closing` is (r, m) and `white` is (k, n + m). With meet=0 or 1 the fitted
    combination of Z must vanish at row s - meet; with meet=-1 it is free. With `known`, Z is one column whose
    coefficient is 1.

    The sum of squares of the whitened columns from row s on is a quadratic in the state x that they start from,
    x'N x - 2 x'R + own. One step back updates all three, and x = 0 gives the products wanted.
    """
    cdef Py_ssize_t r = ar.shape[0], n = Z.shape[0], q = Z.shape[1], k = white.shape[0], last = gains.shape[0] - 1
    cdef Py_ssize_t t, i, j, work = 0
    if r < 1 or last < 0 or gains.shape[1] != r + 1 or closing.shape[0] != r:
        raise ValueError("ar, gains and closing must describe one state")
    if k < 1 or q < 1 or white.shape[1] != n + closing.shape[1] or (known and (q > 1 or k > 1)):
        raise ValueError("white and Z do not match")
    if not 1 <= first <= stop <= n or not -1 <= meet <= 1:
        raise ValueError("the rows to scan must lie inside the sample")
    result, ends = np.empty(stop - first), np.asarray(closing)
    cdef double[::1] out = result, scratch = np.empty(q * (q + 3) + 2 * r + q)
    cdef double[:, ::1] N = ends @ ends.T, smoothed = -np.asarray(white)[:, n:] @ ends.T
    cdef double[:, ::1] R = np.zeros((q, r)), own = np.zeros((q, q)), cross = np.zeros((q, k))
    cdef double* lead = &scratch[q * (q + 3)]
    cdef double* NK = lead + r
    cdef double* KR = NK + r
    cdef const double* K
    cdef const double* z
    cdef double precision, diagonal, v, value
    with nogil:
        for t in range(n - 1, first - 1, -1):
            K, z = &gains[min(t, last), 0], &Z[t, 0]
            precision = diagonal = K[r] * K[r]
            for i in range(r):
                lead[i] = ar[i] - K[i]
                value = 0
                for j in range(r):
                    value += N[i, j] * K[j]
                NK[i] = value
                diagonal += K[i] * value
            for i in range(q):
                value = 0
                for j in range(r):
                    value += K[j] * R[i, j]
                    R[i, j] -= NK[j] * z[i]
                KR[i] = value
                _step_back(&R[i, 0], lead, r, z[i] * precision)
                for j in range(i + 1):
                    own[i, j] += z[i] * (z[j] * diagonal - KR[j]) - value * z[j]
            for j in range(k):
                value = v = white[j, t] * K[r]
                for i in range(r):
                    value -= K[i] * smoothed[j, i]
                _step_back(&smoothed[j, 0], lead, r, v)
                for i in range(q):
                    cross[i, j] += z[i] * value
            for i in range(r):
                _step_back(&N[i, 0], lead, r, 0)
            for j in range(r):
                value = 0
                for i in range(r):
                    value += lead[i] * N[i, j]
                for i in range(r - 1, 0, -1):
                    N[i, j] = N[i - 1, j]
                N[0, j] = value
            N[0, 0] += precision
            if t < stop:
                if known:
                    out[t - first] = 2 * cross[0, 0] - own[0, 0]
                else:
                    z = NULL
                    if meet >= 0:
                        z = &Z[t - meet, 0]
                    out[t - first] = _explained(&own[0, 0], &cross[0, 0], z, &scratch[0], q, k)
            poll(&work, (q * q + r) * (k + q + r))
    return result
