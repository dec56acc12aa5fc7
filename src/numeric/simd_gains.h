/* Part of simd_body.h: the sums that price a move on a stand-in. It uses the
 * logarithm of simd_functions.h. */

TARGET static void NAME(add_rises)(const interval_blocks *b, int first, int end,
                                   double mass, const double *level,
                                   double *const out[2]) {
  const double *const one = b->weight[0];
  const double *const two = b->weight[1];
  for (ptrdiff_t block = first; block < end; block++) {
    const int last = b->start[block + 1] - SIMD_PAD;
    for (int lane = 0; lane < SIMD_PAD; lane += LANES) {
      VEC sum[2] = {{0}};
      for (int i = b->start[block] + lane; i < last; i += SIMD_PAD) {
        const VEC rise = READ(level + i + SIMD_PAD) - READ(level + i);
        sum[0] += rise * READ(one + i);
        sum[1] += rise * READ(two + i);
      }
      AT(out[0] + block * SIMD_PAD + lane) += mass * sum[0];
      AT(out[1] + block * SIMD_PAD + lane) += mass * sum[1];
    }
  }
}

TARGET static double NAME(cell_gain)(int n, const gain_terms *g,
                                     const double *u, const double *v) {
  const VEC least = (VEC){0} + 1e-30;
  VEC sum = {0};
  for (int i = 0; i < n; i += LANES) {
    VEC r = READ(g->base + i) + READ(g->slope + i) * READ(u + i);
    r = SELECT(r > least, r, least);
    sum += (READ(v + i) - READ(g->offset + i)) / r;
    NAME(log)(&r);
    sum -= READ(g->count + i) * r;
  }
  return NAME(lane_sum)(&sum);
}

INLINE void NAME(band_matrix)(int n, const double *term, const double *moments,
                              VEC *m) {
  VEC moment[BAND_MOMENTS];
  UNROLL
  for (ptrdiff_t k = 0; k < BAND_MOMENTS; k++) {
    moment[k] = READ(moments + k * n);
  }
  for (int pair = 0; pair < BAND_PAIRS; pair++) {
    VEC sum = READ(term + (ptrdiff_t)BAND_MOMENTS * SIMD_PAD);
    UNROLL
    for (ptrdiff_t k = 0; k < BAND_MOMENTS; k++) {
      sum += moment[k] * READ(term + k * SIMD_PAD);
    }
    m[pair] = sum;
    term += (ptrdiff_t)(BAND_MOMENTS + 1) * SIMD_PAD;
  }
}

/* Gaussian elimination, with a band in each lane. */
TARGET static double NAME(band_gain)(int n, const band_terms *b,
                                     const double *moments) {
  const VEC least = (VEC){0} + 1e-9;
  VEC sum = {0};
  for (int first = 0; first < n; first += LANES) {
    VEC m[BAND_PAIRS];
    VEC w[BAND_RANK];
    VEC determinant = (VEC){0} + 1;
    NAME(band_matrix)(n, band_term(b, first, 0, 0), moments + first, m);
    UNROLL
    for (int i = 0; i < BAND_RANK; i++) {
      w[i] = READ(band_datum(b, first, i));
    }
    UNROLL
    for (int k = 0; k < BAND_RANK; k++) {
      const BITS definite = (BITS)(m[k * (k + 3) / 2] > least);
      const VEC pivot = SELECT(definite, m[k * (k + 3) / 2], least * 0 + 1);
      const VEC inverse = 1 / pivot;
      determinant *= pivot;
      sum += SELECT(definite, w[k] * w[k] * inverse, least * 1e15);
      UNROLL
      for (int i = k + 1; i < BAND_RANK; i++) {
        const VEC ratio = m[i * (i + 1) / 2 + k] * inverse;
        w[i] -= ratio * w[k];
        UNROLL
        for (int j = k + 1; j <= i; j++) {
          m[i * (i + 1) / 2 + j] -= ratio * m[j * (j + 1) / 2 + k];
        }
      }
    }
    NAME(log)(&determinant);
    sum += determinant;
  }
  return -NAME(lane_sum)(&sum) / 2;
}
