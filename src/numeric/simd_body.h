/* The kernels of simd.h for one vector width. simd.c includes this file once
 * per path, with LANES, NAME, LABEL, TARGET and NARROW_GEMM defined. Vectors
 * are passed by pointer, which keeps the calling convention the same on every
 * path. */

#define VEC NAME(vec)
#define BITS NAME(bits)
#define UNSIGNED NAME(unsigned)
#define INLINE TARGET static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
/* LANES doubles at any address. */
#define AT(p) (*(VEC *)(p))
#define READ(p) (*(const VEC *)(p))
#define ABS(x) ((VEC)((BITS)(x)&INT64_MAX))
#define SELECT(mask, x, y)                                                     \
  ((VEC)(((BITS)(mask) & (BITS)(x)) | (~(BITS)(mask) & (BITS)(y))))

typedef double VEC
    __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef int64_t BITS __attribute__((vector_size(8 * LANES), aligned(8)));
typedef uint64_t UNSIGNED __attribute__((vector_size(8 * LANES), aligned(8)));

/* The first min(count, LANES) lanes; the rest load as zero. */
INLINE void NAME(load)(VEC *x, const double *from, int count) {
  if (count >= LANES) {
    *x = READ(from);
    return;
  }
  double lanes[LANES] = {0};
  memcpy(lanes, from, (size_t)count * sizeof(double));
  *x = READ(lanes);
}

INLINE void NAME(store)(const VEC *x, double *to, int count) {
  if (count >= LANES) {
    AT(to) = *x;
    return;
  }
  double lanes[LANES];
  AT(lanes) = *x;
  memcpy(to, lanes, (size_t)count * sizeof(double));
}

INLINE double NAME(lane_sum)(const VEC *x) {
  double total = 0;
  UNROLL
  for (int l = 0; l < LANES; l++) {
    total += (*x)[l];
  }
  return total;
}

#include "numeric/simd_algebra.h"
#include "numeric/simd_functions.h"
#include "numeric/simd_gains.h"

static const simd_path NAME(path) = {
    LABEL,           BLAS_FROM,       NAME(dot),
    NAME(axpy),      NAME(combine),   NAME(rotate),
    NAME(lorentz),   NAME(decay),     NAME(cumulative),
    NAME(add_rises), NAME(cell_gain), NAME(band_gain),
    NAME(add_wave),  NAME(gemm),      NAME(schur)};

#undef VEC
#undef BITS
#undef UNSIGNED
#undef INLINE
#undef UNROLL
#undef AT
#undef READ
#undef ABS
#undef SELECT
#undef LANES
#undef NAME
#undef LABEL
#undef BLAS_FROM
#undef TARGET
#undef NARROW_GEMM
