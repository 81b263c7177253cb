/* A logarithm without branches or tables, so that loops over it vectorise. It is good to a few units in the last
   place, and gives the same bits on every machine. */
#ifndef CPECON_VECTOR_MATH_H
#define CPECON_VECTOR_MATH_H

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

#endif
