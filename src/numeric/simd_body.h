/* The kernels of simd.h for one vector width. simd.c includes this file once
 * per path, with LANES, NAME, LABEL, TARGET and NARROW_GEMM defined. Vectors
 * are passed by pointer, which keeps the calling convention the same on every
 * path. */

#define VEC NAME(vec)
#define BITS NAME(bits)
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
  double total = 0;
  UNROLL
  for (int l = 0; l < LANES; l++) {
    total += all[l];
  }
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

TARGET static void NAME(lorentz)(int n, double a, const double *t,
                                 double *out) {
  for (int i = 0; i < n; i += LANES) {
    VEC x;
    NAME(load)(&x, t + i, n - i);
    x *= a;
    x = 1.0 / (1.0 + x * x);
    NAME(store)(&x, out + i, n - i);
  }
}

/* x <- the polynomial with these coefficients, highest power first. */
INLINE void NAME(polynomial)(VEC *x, const double *series, int terms) {
  VEC sum = {0};
  sum += series[0];
  UNROLL
  for (int j = 1; j < terms; j++) {
    sum = sum * *x + series[j];
  }
  *x = sum;
}

/* x <- exp(x), for x <= 0, from the last `terms` of its series. */
INLINE void NAME(exp)(VEC *x, int terms) {
  const VEC zero = {0};
  const BITS live = (BITS)(*x > -700.0);
  const VEC power = SELECT(live, *x, zero);
  /* exp(x) = 2^k exp(r), with log(2) in two parts. */
  const VEC shifted = power * 0x1.71547652b82fep0 + rounder;
  const VEC k = shifted - rounder;
  VEC r = (power - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;
  NAME(polynomial)(&r, exp_series + EXP_TERMS - terms, terms);
  const BITS exponent = (BITS)shifted - (BITS)(zero + rounder) + 1023;
  *x = SELECT(live, r * (VEC)(exponent << 52), zero);
}

TARGET static void NAME(decay)(int n, double a, double b, const double *t,
                               double *out) {
  for (int i = 0; i < n; i += LANES) {
    VEC x;
    NAME(load)(&x, t + i, n - i);
    x = -(a + b * ABS(x)) * ABS(x);
    NAME(exp)(&x, EXP_TERMS);
    NAME(store)(&x, out + i, n - i);
  }
}

/* x <- the probability beyond x, for x >= 0. */
INLINE void NAME(tail)(law kind, VEC *x) {
  if (kind == LAW_LAPLACE) {
    *x = -*x;
    NAME(exp)(x, ROUGH_EXP_TERMS);
    *x *= 0.5;
  } else if (kind == LAW_GAUSSIAN) {
    VEC ratio = 1 / (1 + 0.2316419 * *x);
    NAME(polynomial)(&ratio, normal_tail_series, NORMAL_TAIL_TERMS);
    *x *= -0.5 * *x;
    NAME(exp)(x, ROUGH_EXP_TERMS);
    *x *= ratio * (M_2_SQRTPI * M_SQRT1_2 / 2);
  } else {
    const BITS far = (BITS)(*x > 1.0);
    const VEC small = SELECT(far, 1 / *x, *x);
    VEC turn = small * small;
    NAME(polynomial)(&turn, atan_series, ATAN_TERMS);
    turn *= small * M_1_PI;
    *x = SELECT(far, turn, 0.5 - turn);
  }
}

INLINE void NAME(cumulative_of)(law kind, int n, double scale, double centre,
                                const double *x, double *out) {
  for (int i = 0; i < n; i += LANES) {
    VEC u;
    NAME(load)(&u, x + i, n - i);
    u = (u - centre) * scale;
    VEC tail = ABS(u);
    NAME(tail)(kind, &tail);
    u = SELECT(u > 0.0, 1 - tail, tail);
    NAME(store)(&u, out + i, n - i);
  }
}

TARGET static void NAME(cumulative)(law kind, int n, double scale,
                                    double centre, const double *x,
                                    double *out) {
  if (kind == LAW_LAPLACE) {
    NAME(cumulative_of)(LAW_LAPLACE, n, scale, centre, x, out);
  } else if (kind == LAW_GAUSSIAN) {
    NAME(cumulative_of)(LAW_GAUSSIAN, n, scale, centre, x, out);
  } else {
    NAME(cumulative_of)(LAW_CAUCHY, n, scale, centre, x, out);
  }
}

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

/* x <- log(x), for positive x. */
INLINE void NAME(log)(VEC *x) {
  const VEC zero = {0};
  /* x = 2^k m, with m between the square roots of 1/2 and 2. */
  const BITS k = ((BITS)*x - (BITS)(zero + M_SQRT1_2)) >> 52;
  const VEC m = (VEC)((BITS)*x - k * ((int64_t)1 << 52));
  const VEC s = (m - 1) / (m + 1);
  VEC series = s * s;
  NAME(polynomial)(&series, log_series, LOG_TERMS);
  *x = s * series + M_LN2 * ((VEC)(k + (BITS)(zero + rounder)) - rounder);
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
  double total = 0;
  UNROLL
  for (int l = 0; l < LANES; l++) {
    total += sum[l];
  }
  return total;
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
  double total = 0;
  UNROLL
  for (int l = 0; l < LANES; l++) {
    total += sum[l];
  }
  return -total / 2;
}

TARGET static void NAME(add_wave)(int n, const wave *w, const double *t,
                                  const double *envelope, double *out) {
  const VEC zero = {0};
  /* The product of the two high halves is exact, so its whole turns can be
   * dropped, and long lags lose no digits of phase. */
  const double high = (float)w->frequency;
  const double low = w->frequency - high;
  const double phase = w->phase;
  for (int i = 0; i < n; i += LANES) {
    VEC x;
    NAME(load)(&x, t + i, n - i);
    const VEC top = (VEC)((BITS)x & -((int64_t)1 << 27));
    VEC turns = high * top;
    turns = (turns - ((turns + rounder) - rounder)) +
            (high * (x - top) + low * x + phase);
    turns -= (turns + rounder) - rounder;
    const VEC angle = 2 * M_PI * (0.25 - ABS(turns));
    VEC cosine = angle * angle;
    NAME(polynomial)(&cosine, sine_series, SINE_TERMS);
    cosine *= angle;
    /* Chebyshev's recurrence gives the harmonics. */
    VEC before = zero + 1.0;
    VEC now = cosine;
    VEC sum = w->share[0] * now;
    for (int h = 1; h < w->harmonics; h++) {
      const VEC next = 2.0 * cosine * now - before;
      before = now;
      now = next;
      sum += w->share[h] * now;
    }
    VEC total;
    NAME(load)(&x, envelope + i, n - i);
    NAME(load)(&total, out + i, n - i);
    total += x * sum;
    NAME(store)(&total, out + i, n - i);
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

static const simd_path NAME(path) = {
    LABEL,           NAME(dot),       NAME(axpy),       NAME(rotate),
    NAME(lorentz),   NAME(decay),     NAME(cumulative), NAME(add_rises),
    NAME(cell_gain), NAME(band_gain), NAME(add_wave),   NAME(gemm),
    NAME(schur)};

#undef VEC
#undef BITS
#undef INLINE
#undef UNROLL
#undef AT
#undef READ
#undef ABS
#undef SELECT
#undef LANES
#undef NAME
#undef LABEL
#undef TARGET
#undef NARROW_GEMM
