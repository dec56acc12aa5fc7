#include "numeric/random.h"

#include <math.h>

#include "numeric/special.h"

static uint64_t rotated(uint64_t x, unsigned by) {
  return (x << by) | (x >> (64U - by));
}

/* SplitMix64 spreads the seed over the state. */
rng rng_seeded(uint64_t seed) {
  rng r;
  for (int i = 0; i < 4; i++) {
    seed += 0x9e3779b97f4a7c15U;
    uint64_t z = (seed ^ (seed >> 30U)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
    r.state[i] = z ^ (z >> 31U);
  }
  return r;
}

double rng_uniform(rng *r) {
  uint64_t *const s = r->state;
  const uint64_t bits = rotated(s[0] + s[3], 23) + s[0];
  const uint64_t carry = s[1] << 17U;
  s[2] ^= s[0];
  s[3] ^= s[1];
  s[1] ^= s[2];
  s[0] ^= s[3];
  s[2] ^= carry;
  s[3] = rotated(s[3], 45);
  return ((double)(bits >> 12U) + 0.5) * 0x1p-52;
}

int rng_index(rng *r, int n) { return (int)(rng_uniform(r) * n); }

int rng_choice(rng *r, int n, const double *weight, double total) {
  double left = rng_uniform(r) * total;
  int chosen = 0;
  for (int i = 0; i < n && left > 0; i++) {
    if (weight[i] > 0) {
      chosen = i;
      left -= weight[i];
    }
  }
  return chosen;
}

double rng_normal(rng *r) { return normal_quantile(rng_uniform(r)); }

double rng_exponential(rng *r) { return -log(rng_uniform(r)); }

/* Rejection from x^(shape - 1) below max(lower, 1), and exp(-x) above. */
static double gamma_decreasing(rng *r, double shape, double lower) {
  const double knee = fmax(lower, 1);
  const double floor_power = pow(lower, shape);
  double body = 0;
  if (lower < 1) {
    body = shape > 0 ? (1 - floor_power) / shape : -log(lower);
  }
  for (;;) {
    if (rng_uniform(r) * (body + exp(-1)) < body) {
      const double u = rng_uniform(r);
      const double x = shape > 0
                           ? pow(floor_power + u * (1 - floor_power), 1 / shape)
                           : pow(lower, u);
      if (rng_exponential(r) > x) {
        return x;
      }
    } else {
      const double x = knee + rng_exponential(r);
      if (rng_uniform(r) < pow(x / knee, shape - 1)) {
        return x;
      }
    }
  }
}

/* Far in the tail: rejection from the exponential tangent at `lower`. */
static double gamma_tail(rng *r, double shape, double lower) {
  const double rate = 1 - (shape - 1) / lower;
  for (;;) {
    const double excess = rng_exponential(r) / rate / lower;
    if (rng_exponential(r) > (shape - 1) * (excess - log1p(excess))) {
      return lower * (1 + excess);
    }
  }
}

double rng_gamma_above(rng *r, double shape, double lower) {
  if (shape <= 1) {
    return gamma_decreasing(r, shape, lower);
  }
  if (lower > shape + sqrt(shape)) {
    return gamma_tail(r, shape, lower);
  }
  /* Marsaglia and Tsang (2000). */
  const double d = shape - 1.0 / 3;
  for (;;) {
    const double z = rng_normal(r);
    const double v = pow(1 + z / sqrt(9 * d), 3);
    if (d * v > lower &&
        -rng_exponential(r) < z * z / 2 + d * (1 - v + log(v))) {
      return d * v;
    }
  }
}

/* By rejection: from an exponential on one side of zero (Robert, 1995), and
 * across it from a uniform or the normal itself. */
double rng_normal_between(rng *r, double low, double high) {
  const double side = high < 0 ? -1 : 1;
  const double near = high < 0 ? -high : low;
  const double width = high - low;
  const double rate = fmax(near, 1);
  for (;;) {
    double x = 0;
    double loss = 0;
    if (near > 0) {
      x = near - log1p(rng_uniform(r) * expm1(-rate * width)) / rate;
      loss = (x - rate) * (x - rate) / 2;
    } else if (width < 2.5) {
      x = near + width * rng_uniform(r);
      loss = x * x / 2;
    } else {
      x = rng_normal(r);
      loss = x < low || x > high ? INFINITY : 0;
    }
    if (!(loss > rng_exponential(r))) {
      return side * x;
    }
  }
}
