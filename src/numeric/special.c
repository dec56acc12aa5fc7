#include "numeric/special.h"

#include <Rmath.h>
#include <float.h>
#include <math.h>

enum { TERMS_MAX = 100000 };

/* Legendre's continued fraction, by Lentz's method. */
static double log_upper_fraction(double shape, double x) {
  double b = x + 1 - shape;
  double c = DBL_MAX;
  double d = 1 / b;
  double value = d;
  for (int i = 1; i < TERMS_MAX; i++) {
    const double a = i * (shape - i);
    b += 2;
    d = 1 / (b + a * d);
    c = b + a / c;
    value *= c * d;
    if (!(fabs(c * d - 1) > 2 * DBL_EPSILON)) {
      break;
    }
  }
  return log(value) + shape * log(x) - x;
}

static double exponential_integral_series(double x) {
  const double euler = 0.57721566490153286;
  double sum = -euler - log(x);
  double term = -1;
  for (int k = 1; fabs(term) > DBL_EPSILON * sum / 4; k++) {
    term *= -x / k;
    sum += term / k;
  }
  return sum;
}

double log_upper_gamma(double shape, double x) {
  if (x > shape + 1) {
    return log_upper_fraction(shape, x);
  }
  if (shape == 0) {
    return log(exponential_integral_series(x));
  }
  double term = 1 / shape;
  double lower = term;
  for (int k = 1; k < TERMS_MAX && term > DBL_EPSILON * lower; k++) {
    term *= x / (shape + k);
    lower += term;
  }
  const double whole = log_gamma(shape);
  return whole + log1p(-lower * exp(shape * log(x) - x - whole));
}

/* R's lgammafn() warns only at or beyond these bounds. */
double log_gamma(double x) {
  return x > 1e-300 && x < 1e300 ? lgammafn(x) : INFINITY;
}

double digamma_of(double x) { return digamma(x); }

double normal_quantile(double p) { return qnorm(p, 0, 1, 1, 0); }

double normal_cdf(double z) { return erfc(-z * M_SQRT1_2) / 2; }

double normal_log_density(double x, double mean, double sd) {
  const double z = (x - mean) / sd;
  return -z * z / 2 - log(sd) - M_LN_SQRT_2PI;
}

softplus_terms softplus(double x) {
  const double small = exp(-fabs(x));
  return (softplus_terms){(x > 0 ? x : 0) + log1p(small),
                          (x > 0 ? 1 : small) / (1 + small)};
}

double logistic_log_density(double x, double centre, double width) {
  const double z = (x - centre) / width;
  return z - 2 * softplus(z).value - log(width);
}
