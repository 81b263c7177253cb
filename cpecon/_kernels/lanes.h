/* An exponential and a dot product that vectorise, and that round alike at every vector width. */
#ifndef CPECON_LANES_H
#define CPECON_LANES_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "dispatch.h"

/* exp(x) for x <= 0, to two units in the last place. Below -200 it returns exp(-200), far from the slow subnormals. */
static inline CPECON_INLINE double cpecon_decay(double x) {
    const double rounder = 6755399441055744.0; /* 1.5 * 2^52: adding it leaves a whole number in the low bits */
    double shifted, k, r, square, even, odd, scale;
    uint64_t bits;
    x = x < -200.0 ? -200.0 : x;
    shifted = x * 1.4426950408889634 + rounder;
    k = shifted - rounder;
    r = (x - k * 0.693145751953125) - k * 1.4286068203094173e-06; /* log 2 in two parts, the first exact */
    square = r * r;
    even = 1.0 / 40320 + square * (1.0 / 3628800 + square * (1.0 / 479001600));
    odd = 1.0 / 362880 + square * (1.0 / 39916800 + square * (1.0 / 6227020800));
    even = 1.0 / 2 + square * (1.0 / 24 + square * (1.0 / 720 + square * even));
    odd = 1.0 / 6 + square * (1.0 / 120 + square * (1.0 / 5040 + square * odd));
    memcpy(&bits, &shifted, sizeof bits);
    bits = (bits + 1023) << 52;
    memcpy(&scale, &bits, sizeof scale);
    return (1.0 + (r + square * (even + r * odd))) * scale;
}

static inline CPECON_INLINE double cpecon_dot(const double* a, const double* b, ptrdiff_t n) {
    double total = 0;
    ptrdiff_t i = 0;
    if (n >= 32) {
        double lanes[32] = {0};
        int k;
        for (; i + 32 <= n; i += 32)
            for (k = 0; k < 32; k++) lanes[k] += a[i + k] * b[i + k];
        for (k = 0; k < 8; k++) total += (lanes[k] + lanes[k + 8]) + (lanes[k + 16] + lanes[k + 24]);
    }
    for (; i < n; i++) total += a[i] * b[i];
    return total;
}

#endif
