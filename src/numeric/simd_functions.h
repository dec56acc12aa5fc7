/* Part of simd_body.h: elementary functions, and the envelopes, waves and
 * distribution functions of the bases. */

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

/* x <- exp(x), for x <= 0. */
INLINE void NAME(exp)(VEC *x) {
  const VEC zero = {0};
  const BITS live = (BITS)(*x > -700.0);
  const VEC power = SELECT(live, *x, zero);
  /* exp(x) = 2^k exp(r), with log(2) in two parts. */
  const VEC shifted = power * 0x1.71547652b82fep0 + rounder;
  const VEC k = shifted - rounder;
  VEC r = (power - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;
  NAME(polynomial)(&r, exp_series, EXP_TERMS);
  const BITS exponent = (BITS)shifted - (BITS)(zero + rounder) + 1023;
  *x = SELECT(live, r * (VEC)(exponent << 52), zero);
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

TARGET static void NAME(decay)(int n, double a, double b, const double *t,
                               double *out) {
  for (int i = 0; i < n; i += LANES) {
    VEC x;
    NAME(load)(&x, t + i, n - i);
    x = -(a + b * ABS(x)) * ABS(x);
    NAME(exp)(&x);
    NAME(store)(&x, out + i, n - i);
  }
}

/* x <- exp(x), for x <= 0, to a relative error of 1e-8. It stops at 1e-200. */
INLINE void NAME(rough_exp)(VEC *x) {
  const VEC zero = {0};
  const VEC power = SELECT(*x > -460.0, *x, zero - 460.0);
  const VEC shifted = power * M_LOG2E + rounder;
  const VEC r = power - (shifted - rounder) * M_LN2;
  /* Even and odd powers apart make two short chains in place of a long one. */
  const double *const c = exp_series + EXP_TERMS - 8;
  const VEC square = r * r;
  const VEC odd = ((c[0] * square + c[2]) * square + c[4]) * square + c[6];
  const VEC even = ((c[1] * square + c[3]) * square + c[5]) * square + c[7];
  /* The low bits of `shifted` hold the power of 2. */
  *x = (VEC)((UNSIGNED)(odd * r + even) + ((UNSIGNED)shifted << 52));
}

INLINE void NAME(cauchy_tail)(VEC *x) {
  const BITS far = (BITS)(*x > 1.0);
  const VEC small = SELECT(far, 1 / *x, *x);
  VEC turn = small * small;
  NAME(polynomial)(&turn, atan_series, ATAN_TERMS);
  turn *= small * M_1_PI;
  *x = SELECT(far, turn, 0.5 - turn);
}

/* x <- the probability beyond x, for x >= 0. */
INLINE void NAME(tail)(law kind, VEC *x) {
  if (kind == LAW_LAPLACE) {
    *x = -*x;
    NAME(rough_exp)(x);
    *x *= 0.5;
  } else if (kind == LAW_GAUSSIAN) {
    VEC ratio = 1 / (1 + 0.2316419 * *x);
    NAME(polynomial)(&ratio, normal_tail_series, NORMAL_TAIL_TERMS);
    *x *= -0.5 * *x;
    NAME(rough_exp)(x);
    *x *= ratio * (M_2_SQRTPI * M_SQRT1_2 / 2);
  } else if (kind == LAW_CAUCHY) {
    NAME(cauchy_tail)(x);
  } else {
    const double ratio = POLE_RATIO;
    VEC wide = *x * (1 / ratio);
    NAME(cauchy_tail)(x);
    NAME(cauchy_tail)(&wide);
    *x = (ratio * *x - wide) * (1 / (ratio - 1));
  }
}

/* u <- the probability below u. */
INLINE void NAME(below)(law kind, VEC *u) {
  VEC tail = ABS(*u);
  NAME(tail)(kind, &tail);
  *u = SELECT(*u > 0.0, 1 - tail, tail);
}

INLINE void NAME(cumulative_of)(law kind, int n, double scale, double centre,
                                const double *x, double *out) {
  int i = 0;
  for (; i + 2 * LANES <= n; i += 2 * LANES) {
    VEC one = (READ(x + i) - centre) * scale;
    VEC two = (READ(x + i + LANES) - centre) * scale;
    NAME(below)(kind, &one);
    NAME(below)(kind, &two);
    AT(out + i) = one;
    AT(out + i + LANES) = two;
  }
  for (; i < n; i += LANES) {
    VEC u;
    NAME(load)(&u, x + i, n - i);
    u = (u - centre) * scale;
    NAME(below)(kind, &u);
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
  } else if (kind == LAW_CAUCHY) {
    NAME(cumulative_of)(LAW_CAUCHY, n, scale, centre, x, out);
  } else {
    NAME(cumulative_of)(LAW_TWO_POLE, n, scale, centre, x, out);
  }
}

/* Writes cos(2 pi (frequency t + phase)) at the next `left` times, up to a
 * vector's worth. The product of the two high halves is exact, so its whole
 * turns can be dropped, and long lags lose no digits of phase. */
TARGET static inline void NAME(wave_at)(VEC *cosine, const wave *w,
                                        const double *t, int left) {
  const double high = (float)w->frequency;
  const double low = w->frequency - high;
  VEC x;
  NAME(load)(&x, t, left);
  const VEC top = (VEC)((BITS)x & -((int64_t)1 << 27));
  VEC turns = high * top;
  turns = (turns - ((turns + rounder) - rounder)) +
          (high * (x - top) + low * x + w->phase);
  turns -= (turns + rounder) - rounder;
  const VEC angle = 2 * M_PI * (0.25 - ABS(turns));
  *cosine = angle * angle;
  NAME(polynomial)(cosine, sine_series, SINE_TERMS);
  *cosine *= angle;
}

/* Clenshaw's recurrence sums the harmonics. Each of its steps waits for the one
 * before, so several vectors go through it side by side. */
TARGET static void NAME(add_wave)(int n, const wave *w, const double *t,
                                  const double *envelope, double *out) {
  enum { SIDE = 4 };
  const VEC zero = {0};
  const wave own = *w;
  for (int i = 0; i < n; i += SIDE * LANES) {
    VEC twice[SIDE];
    VEC now[SIDE];
    VEC after[SIDE];
#pragma GCC unroll 4
    for (int k = 0; k < SIDE; k++) {
      const int at = i + k * LANES < n ? i + k * LANES : i;
      NAME(wave_at)(&twice[k], &own, t + at, n - at);
      twice[k] *= 2.0;
      now[k] = zero + own.share[own.harmonics - 1];
      after[k] = zero;
    }
    for (int h = own.harmonics - 2; h >= 0; h--) {
#pragma GCC unroll 4
      for (int k = 0; k < SIDE; k++) {
        const VEC next = twice[k] * now[k] + (own.share[h] - after[k]);
        after[k] = now[k];
        now[k] = next;
      }
    }
#pragma GCC unroll 4
    for (int k = 0; k < SIDE; k++) {
      const int at = i + k * LANES;
      if (at < n) {
        VEC x;
        VEC total;
        NAME(load)(&x, envelope + at, n - at);
        NAME(load)(&total, out + at, n - at);
        total += x * (0.5 * twice[k] * now[k] - after[k]);
        NAME(store)(&total, out + at, n - at);
      }
    }
  }
}
