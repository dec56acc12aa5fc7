/* The jumps of a field's spectrum, which has two or three axes.
 *
 * A jump away from zero is a pair of Gaussian bumps at the frequencies c and
 * -c. A jump at zero is a Matern spectrum, whose smoothness of 1/2, 3/2 or 5/2
 * is that of its site. Either has the lengths lambda exp(S), for a symmetric
 * matrix S. Frequencies are in cycles per step, from -1/2 to 1/2. */
#ifndef LKP_BUMP_H
#define LKP_BUMP_H

#include "model/prior.h"

enum { AXES_MAX = 3, STRETCHES_MAX = 6, MARKS = AXES_MAX - 1 + STRETCHES_MAX };

/* What a component has beyond that of a series, whose `frequency` is the first
 * entry of c. */
typedef struct bump_marks {
  double frequency[AXES_MAX - 1];
  double stretch[STRETCHES_MAX]; /* S's lower triangle, row by row */
} bump_marks;

typedef struct {
  int axes;
  /* A Gaussian bump is at least this wide along each axis, so that it cannot
   * fall between the frequencies of a grid. */
  double blur[AXES_MAX];
} field_space;

static inline int stretch_count(const field_space *s) {
  return s->axes * (s->axes + 1) / 2;
}

/* A component, ready to be evaluated. An absent axis has a spread of 1. */
typedef struct {
  int axes;
  double smoothness; /* 0 for a Gaussian */
  double weight;
  double centre[AXES_MAX];
  double spread[AXES_MAX][AXES_MAX]; /* its scale matrix over frequency */
  double inverse[AXES_MAX][AXES_MAX];
  double height; /* of the density at the centre, of one bump of a pair */
} bump;

bump bump_of(const field_space *s, const component *c);
/* The quadratic form of the inverse spread, at an offset from the centre. */
double bump_distance(const bump *b, const double *offset);
/* The density over its height, at that quadratic form. A Gaussian is cut off
 * where that passes BUMP_REACH squared. */
enum { BUMP_REACH = 5 };
double bump_fall(const bump *b, double distance);
/* The density at any frequency, with both bumps of a pair. */
double bump_density(const bump *b, const double *frequency);
double bump_covariance(const bump *b, const double *lag);

#endif
