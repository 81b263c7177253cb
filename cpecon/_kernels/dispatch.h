/* Run-time choice of vector instructions, where the compiler and the loader can do it. */
#ifndef CPECON_DISPATCH_H
#define CPECON_DISPATCH_H

#include <stdlib.h> /* defines __GLIBC__ */

#if !defined(CPECON_PORTABLE) && defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define CPECON_VECTOR __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define CPECON_VECTOR
#endif

#if defined(_MSC_VER)
#define CPECON_INLINE __forceinline
#elif defined(__GNUC__)
#define CPECON_INLINE __attribute__((always_inline))
#else
#define CPECON_INLINE
#endif

#endif
