#include "field/bump.h"

#include <math.h>
#include <string.h>

#include "numeric/special.h"

typedef double square[AXES_MAX][AXES_MAX];

/* a <- a b scale + I shift */
static void multiply(square a, square b, double scale, double shift) {
  square out;
  for (int i = 0; i < AXES_MAX; i++) {
    for (int j = 0; j < AXES_MAX; j++) {
      out[i][j] =
          (i == j) * shift +
          scale * (a[i][0] * b[0][j] + a[i][1] * b[1][j] + a[i][2] * b[2][j]);
    }
  }
  memcpy(a, out, sizeof out);
}

/* Writes exp(-2 S), by a Taylor series of a small part of it, squared often.
 * Off its diagonal S is the marks over the root of 2, so that normal marks
 * favour no direction. */
static void stretched(int axes, const double *stretch, square out) {
  enum { SQUARINGS = 6, TERMS = 8 };
  square part = {{0}};
  for (int i = 0, k = 0; i < axes; i++) {
    for (int j = 0; j <= i; j++, k++) {
      part[i][j] = part[j][i] =
          -2 * stretch[k] * (i == j ? 1 : M_SQRT1_2) / (1U << SQUARINGS);
    }
  }
  memset(out, 0, sizeof part);
  for (int k = TERMS; k > 0; k--) {
    multiply(out, part, 1.0 / k, 1);
  }
  for (int k = 0; k < SQUARINGS; k++) {
    multiply(out, out, 1, 0);
  }
}

/* Returns the determinant. */
static double invert(square a, square out) {
  for (int i = 0; i < AXES_MAX; i++) {
    for (int j = 0; j < AXES_MAX; j++) {
      out[i][j] = a[(i + 1) % 3][(j + 1) % 3] * a[(i + 2) % 3][(j + 2) % 3] -
                  a[(i + 1) % 3][(j + 2) % 3] * a[(i + 2) % 3][(j + 1) % 3];
    }
  }
  const double det =
      a[0][0] * out[0][0] + a[0][1] * out[0][1] + a[0][2] * out[0][2];
  for (int i = 0; i < AXES_MAX; i++) {
    for (int j = 0; j < AXES_MAX; j++) {
      out[i][j] /= det;
    }
  }
  return det;
}

/* A Matern spectrum is Student's density with twice its smoothness as the
 * degrees of freedom. */
bump bump_of(const field_space *s, const component *c) {
  const bool central = is_atom(c);
  const double half = s->axes / 2.0;
  bump b = {.axes = s->axes,
            .smoothness = central ? c->site - SITE_FIRST_ATOM + 0.5 : 0,
            .weight = fabs(c->weight)};
  stretched(s->axes, c->marks->stretch, b.spread);
  for (int i = 0; i < s->axes; i++) {
    for (int j = 0; j < s->axes; j++) {
      b.spread[i][j] /= pow(2 * M_PI * c->lambda, 2);
    }
    if (!central) {
      b.spread[i][i] += s->blur[i] * s->blur[i];
      b.centre[i] = i == 0 ? c->frequency : c->marks->frequency[i - 1];
    }
  }
  const double nu = b.smoothness;
  const double shape =
      central ? exp(log_gamma(nu + half) - log_gamma(nu)) / pow(nu, half) : 0.5;
  b.height = b.weight * shape / pow(2 * M_PI, half) /
             sqrt(invert(b.spread, b.inverse));
  return b;
}

static double form(const double (*a)[AXES_MAX], const double *x) {
  return a[0][0] * x[0] * x[0] + a[1][1] * x[1] * x[1] + a[2][2] * x[2] * x[2] +
         2 * (a[0][1] * x[0] * x[1] + a[0][2] * x[0] * x[2] +
              a[1][2] * x[1] * x[2]);
}

double bump_distance(const bump *b, const double *offset) {
  return form(b->inverse, offset);
}

double bump_fall(const bump *b, double distance) {
  if (b->smoothness == 0) {
    return distance < BUMP_REACH * BUMP_REACH ? exp(-distance / 2) : 0;
  }
  return pow(1 + distance / (2 * b->smoothness),
             -b->smoothness - b->axes / 2.0);
}

double bump_density(const bump *b, const double *frequency) {
  double total = 0;
  for (int sign = b->smoothness > 0 ? 1 : -1; sign <= 1; sign += 2) {
    double offset[AXES_MAX] = {0};
    for (int i = 0; i < b->axes; i++) {
      offset[i] = remainder(frequency[i] - sign * b->centre[i], 1);
    }
    total += bump_fall(b, bump_distance(b, offset));
  }
  return b->height * total;
}

double bump_covariance(const bump *b, const double *lag) {
  const double square_lag = 4 * M_PI * M_PI * form(b->spread, lag);
  if (b->smoothness == 0) {
    const double cycles =
        b->centre[0] * lag[0] + b->centre[1] * lag[1] + b->centre[2] * lag[2];
    return square_lag > 80
               ? 0
               : b->weight * exp(-square_lag / 2) * cos(2 * M_PI * cycles);
  }
  const double r = sqrt(2 * b->smoothness * square_lag);
  return b->weight * exp(-r) *
         (1 + (b->smoothness > 1) * r + (b->smoothness > 2) * r * r / 3);
}
