#include "numeric/simd.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

/* GCC for Windows does not align the stack for vectors wider than 16 bytes. */
#if defined(__x86_64__) && !defined(_WIN32)
#define HAS_X86_PATHS
#endif
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

/* Adding this rounds a double to a whole number, held in the low bits. */
static const double rounder = 0x1.8p52;

/* Taylor coefficients of sin(x) / x in x^2 and of exp(x), highest first. */
static const double sine_series[] = {1.0 / 51090942171709440000.0,
                                     -1.0 / 121645100408832000.0,
                                     1.0 / 355687428096000.0,
                                     -1.0 / 1307674368000.0,
                                     1.0 / 6227020800.0,
                                     -1.0 / 39916800.0,
                                     1.0 / 362880.0,
                                     -1.0 / 5040.0,
                                     1.0 / 120.0,
                                     -1.0 / 6.0,
                                     1.0};
static const double exp_series[] = {1.0 / 6227020800.0,
                                    1.0 / 479001600.0,
                                    1.0 / 39916800.0,
                                    1.0 / 3628800.0,
                                    1.0 / 362880.0,
                                    1.0 / 40320.0,
                                    1.0 / 5040.0,
                                    1.0 / 720.0,
                                    1.0 / 120.0,
                                    1.0 / 24.0,
                                    1.0 / 6.0,
                                    0.5,
                                    1.0,
                                    1.0};
enum { SINE_TERMS = 11, EXP_TERMS = 14 };

/* Abramowitz and Stegun (1964), 26.2.17 and 4.4.49, highest power first: the
 * normal tail over its density in 1 / (1 + 0.2316419 x), and atan(x) / x in
 * x^2. */
static const double normal_tail_series[] = {
    1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.319381530, 0};
static const double atan_series[] = {
    0.0028662257,  -0.0161657367, 0.0429096138,
    -0.0752896400, 0.1065626393,  -0.1420889944,
    0.1999355085,  -0.3333314528, 1};
/* log((1 + s) / (1 - s)) / s in s^2. */
static const double log_series[] = {2.0 / 11, 2.0 / 9, 2.0 / 7,
                                    2.0 / 5,  2.0 / 3, 2};
enum { NORMAL_TAIL_TERMS = 6, ATAN_TERMS = 9, LOG_TERMS = 6 };

static void gemm_scalar(int m, int n, int k, double alpha, const double *a,
                        int lda, view b, double *c, int ldc) {
  for (ptrdiff_t j = 0; j < n; j++) {
    for (ptrdiff_t i = 0; i < m; i++) {
      double sum = 0;
      for (ptrdiff_t l = 0; l < k; l++) {
        sum += a[i + l * lda] * b.data[l * b.down + j * b.across];
      }
      c[i + j * ldc] += alpha * sum;
    }
  }
}

#define LANES 2
#define NAME(x) x##_portable
#define LABEL "portable"
#define BLAS_FROM 256
#define TARGET
#define NARROW_GEMM gemm_scalar
#include "numeric/simd_body.h"

#ifdef HAS_X86_PATHS
#define LANES 4
#define NAME(x) x##_avx2
#define LABEL "avx2"
#define BLAS_FROM 1500
#define TARGET __attribute__((target("avx2,fma")))
#define NARROW_GEMM gemm_portable
#include "numeric/simd_body.h"

#define LANES 8
#define NAME(x) x##_avx512
#define LABEL "avx512"
#define BLAS_FROM 3000
#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define NARROW_GEMM gemm_avx2
#include "numeric/simd_body.h"
#endif

/* The AVX-512 path's eight lanes in portable instructions. Never the default:
 * it lets any machine test that path's indexing. */
#define LANES 8
#define NAME(x) x##_portable8
#define LABEL "portable8"
#define BLAS_FROM 256
#define TARGET
#define NARROW_GEMM gemm_portable
#include "numeric/simd_body.h"

const simd_path *simd = &path_portable;

const simd_path *simd_available(int index) {
  const simd_path *paths[4];
  int count = 0;
#ifdef HAS_X86_PATHS
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    if (__builtin_cpu_supports("avx512f")) {
      paths[count++] = &path_avx512;
    }
    paths[count++] = &path_avx2;
  }
#endif
  paths[count++] = &path_portable;
  paths[count++] = &path_portable8;
  return index >= 0 && index < count ? paths[index] : NULL;
}

void simd_flush_subnormals(void) {
#ifdef __x86_64__
  const unsigned flush_to_zero = 0x8000;
  const unsigned subnormals_are_zero = 0x0040;
  _mm_setcsr(_mm_getcsr() | flush_to_zero | subnormals_are_zero);
#endif
}
