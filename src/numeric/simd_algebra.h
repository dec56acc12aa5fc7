/* Part of simd_body.h: vector and matrix products, and Schur's algorithm. */

TARGET static double NAME(dot)(int n, const double *x, const double *y) {
  VEC sum[4] = {{0}};
  ptrdiff_t i = 0;
  while (i + (ptrdiff_t)4 * LANES <= n) {
    UNROLL
    for (int r = 0; r < 4; r++, i += LANES) {
      sum[r] += READ(x + i) * READ(y + i);
    }
  }
  for (; i + LANES <= n; i += LANES) {
    sum[0] += READ(x + i) * READ(y + i);
  }
  const VEC all = (sum[0] + sum[1]) + (sum[2] + sum[3]);
  double total = NAME(lane_sum)(&all);
  for (; i < n; i++) {
    total += x[i] * y[i];
  }
  return total;
}

TARGET static void NAME(axpy)(int n, double a, const double *x, double *y) {
  int i = 0;
  for (; i + LANES <= n; i += LANES) {
    AT(y + i) += a * READ(x + i);
  }
  for (; i < n; i++) {
    y[i] += a * x[i];
  }
}

/* One stretch of combine(), whose `tall` sums stay in registers. */
INLINE void NAME(combine_at)(int tall, ptrdiff_t i, int count,
                             const weighted_vector *term, double *out) {
  VEC sum[8] = {{0}};
  for (int j = 0; j < count; j++) {
    UNROLL
    for (ptrdiff_t r = 0; r < tall; r++) {
      sum[r] += term[j].weight * READ(term[j].vector + i + r * LANES);
    }
  }
  UNROLL
  for (ptrdiff_t r = 0; r < tall; r++) {
    AT(out + i + r * LANES) = sum[r];
  }
}

TARGET static void NAME(combine)(int n, int count, const weighted_vector *term,
                                 double *out) {
  int i = 0;
  for (; i + 8 * LANES <= n; i += 8 * LANES) {
    NAME(combine_at)(8, i, count, term, out);
  }
  for (; i < n; i += SIMD_PAD) {
    NAME(combine_at)(SIMD_PAD / LANES, i, count, term, out);
  }
}

/* u is updated from the new v: the "mixed" form of the hyperbolic rotation,
 * which keeps Schur's algorithm stable when |rho| is near 1. */
TARGET static void NAME(rotate)(int n, double rho, double *u, double *v) {
  const double shrink = (1 - rho) * (1 + rho);
  int i = 0;
  for (; i + LANES <= n; i += LANES) {
    const VEC old = READ(u + i);
    const VEC next = READ(v + i) - rho * old;
    AT(v + i) = next;
    AT(u + i) = shrink * old - rho * next;
  }
  for (; i < n; i++) {
    v[i] -= rho * u[i];
    u[i] = shrink * u[i] - rho * v[i];
  }
}

/* A tile of C, `tall` vectors by `wide` columns, held in registers. `scale` is
 * alpha in each lane to update, and zero in the others. */
INLINE void NAME(tile)(int tall, int wide, int k, const VEC *scale,
                       const double *a, int lda, view b, double *c, int ldc) {
  VEC sum[4][3] = {{{0}}};
  for (int l = 0; l < k; l++, a += lda, b.data += b.down) {
    UNROLL
    for (ptrdiff_t j = 0; j < wide; j++) {
      const double factor = b.data[j * b.across];
      UNROLL
      for (ptrdiff_t i = 0; i < tall; i++) {
        sum[j][i] += factor * READ(a + i * LANES);
      }
    }
  }
  UNROLL
  for (ptrdiff_t j = 0; j < wide; j++) {
    UNROLL
    for (ptrdiff_t i = 0; i < tall; i++) {
      AT(c + i * LANES + j * ldc) += *scale * sum[j][i];
    }
  }
}

INLINE void NAME(strip)(int m, int wide, int k, double alpha, const double *a,
                        int lda, view b, double *c, int ldc) {
  VEC scale = {0};
  scale += alpha;
  int i = 0;
  for (; i + 3 * LANES <= m; i += 3 * LANES) {
    NAME(tile)(3, wide, k, &scale, a + i, lda, b, c + i, ldc);
  }
  if (i + 2 * LANES <= m) {
    NAME(tile)(2, wide, k, &scale, a + i, lda, b, c + i, ldc);
    i += 2 * LANES;
  }
  for (; i < m; i += LANES) {
    /* The last vector steps back to end at row m, and skips rows done. */
    const int row = i + LANES <= m ? i : m - LANES;
    for (int l = 0; l < i - row; l++) {
      scale[l] = 0;
    }
    NAME(tile)(1, wide, k, &scale, a + row, lda, b, c + row, ldc);
  }
}

TARGET static void NAME(gemm)(int m, int n, int k, double alpha,
                              const double *a, int lda, view b, double *c,
                              int ldc) {
  if (m < LANES) {
    NARROW_GEMM(m, n, k, alpha, a, lda, b, c, ldc);
    return;
  }
  for (ptrdiff_t j = 0; j < n;) {
    const view part = {b.data + j * b.across, b.down, b.across};
    if (j + 4 <= n) {
      NAME(strip)(m, 4, k, alpha, a, lda, part, c + j * ldc, ldc);
      j += 4;
    } else {
      NAME(strip)(m, 1, k, alpha, a, lda, part, c + j * ldc, ldc);
      j += 1;
    }
  }
}

/* Only u moves between steps, so v and the right-hand sides stay aligned.
 * Lanes before row k and after row n hold numbers that are never used. */
INLINE bool NAME(schur_fused)(int n, double *u, double *v, int fused,
                              int columns, double *rhs, int ld,
                              const schur_steps *out) {
  double variance = u[0];
  double inverse = 0;
  for (ptrdiff_t k = 0; k < n; k++) {
    const double rho = v[k] * inverse;
    const double shrink = (1 - rho) * (1 + rho);
    variance *= shrink;
    if (!(variance > 0)) {
      return false;
    }
    out->rho[k] = rho;
    out->precision[k] = inverse = 1 / variance;
    double gain[2] = {0};
    UNROLL
    for (ptrdiff_t c = 0; c < fused; c++) {
      out->innovation[k + c * n] = rhs[k + c * ld];
      gain[c] = rhs[k + c * ld] * inverse;
    }
    for (ptrdiff_t i = (k + 1) / LANES * LANES; i < n; i += LANES) {
      const VEC old = READ(u + i - k);
      const VEC next = READ(v + i) - rho * old;
      const VEC column = shrink * old - rho * next;
      AT(v + i) = next;
      AT(u + i - k) = column;
      UNROLL
      for (ptrdiff_t c = 0; c < fused; c++) {
        AT(rhs + i + c * ld) -= gain[c] * column;
      }
    }
    u[0] = variance;
    for (ptrdiff_t c = fused; c < columns; c++) {
      double *const rest = rhs + k + c * ld;
      out->innovation[k + c * n] = *rest;
      NAME(axpy)(n - (int)k - 1, -*rest * inverse, u + 1, rest + 1);
    }
  }
  return true;
}

TARGET static bool NAME(schur)(int n, double *u, double *v, int columns,
                               double *rhs, int ld, const schur_steps *out) {
  if (columns < 2) {
    return NAME(schur_fused)(n, u, v, 1, 1, rhs, ld, out);
  }
  return NAME(schur_fused)(n, u, v, 2, columns, rhs, ld, out);
}
