/* A logarithm, an exponential and a dot product that vectorise, and that give the same bits at every vector width.
   The first two use no tables, and are good to a few units in the last place. */
#ifndef CPECON_VECTOR_MATH_H
#define CPECON_VECTOR_MATH_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "dispatch.h"

#define CPECON_LN2_HIGH 0.693359375 /* few bits, so that its product with an exponent is exact */
#define CPECON_LN2_LOW -2.121944400546905827679e-4

static inline CPECON_INLINE uint64_t cpecon_bits(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

static inline CPECON_INLINE double cpecon_double(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* For positive, finite, normal x = m 2^k with m within a factor sqrt(2) of 1: log m = 2 atanh((m - 1) / (m + 1)). */
static inline CPECON_INLINE double cpecon_log(double x) {
    const uint64_t one = 0x3ff0000000000000ULL, root_half = 0x3fe6a09e667f3bcdULL, two_52 = 0x4330000000000000ULL;
    uint64_t exponent = (cpecon_bits(x) + (one - root_half)) >> 52;
    double m = cpecon_double(cpecon_bits(x) - (exponent << 52) + one);
    double k = cpecon_double(two_52 | exponent) - (4503599627370496.0 + 1023.0);
    double s = (m - 1) / (m + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
    double series = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9))
        + z4 * ((2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17)) + z4 * (2.0 / 19));
    return k * CPECON_LN2_HIGH + (2 * s + (s * z * series + k * CPECON_LN2_LOW));
}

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

/* The order of the additions is fixed here, and not by the compiler: 32 sums side by side, then 4 for the rest. */
static inline CPECON_INLINE double cpecon_dot(const double* a, const double* b, ptrdiff_t n) {
    double sums[4] = {0}, first;
    ptrdiff_t i = 0;
    int k;
    if (n >= 32) {
        double lanes[32];
        for (k = 0; k < 32; k++) lanes[k] = a[k] * b[k];
        for (i = 32; i + 32 <= n; i += 32)
            for (k = 0; k < 32; k++) lanes[k] += a[i + k] * b[i + k];
        for (k = 0; k < 8; k++) lanes[k] = (lanes[k] + lanes[k + 8]) + (lanes[k + 16] + lanes[k + 24]);
        for (k = 0; k < 4; k++) sums[k] = lanes[k] + lanes[k + 4];
    }
    for (; i + 4 <= n; i += 4)
        for (k = 0; k < 4; k++) sums[k] += a[i + k] * b[i + k];
    for (first = sums[0]; i < n; i++) first += a[i] * b[i];
    return (first + sums[1]) + (sums[2] + sums[3]);
}

#endif
