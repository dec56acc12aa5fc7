#include "model/mixture.h"

#include <math.h>

#include "numeric/special.h"

/* The nine-point Gauss-Hermite rule for a standard normal, from the centre. */
enum { HALF_RULE = 5, SEARCH_MAX = 200 };
static const double node[HALF_RULE] = {0, 1.0232556637891325,
                                       2.0768479786778301, 3.2054290028564699,
                                       4.5127458633997827};
static const double mass[HALF_RULE] = {
    0.40634920634920635, 0.24409750289493944, 0.049916406765217874,
    0.0027891413212317686, 2.2345844007746584e-5};

void mixture_moments(const mixture *m, double *mean, double *sd) {
  const double origin = transform_inverse(&m->scaling, m->power[0], m->mean[0]);
  double first = 0;
  double second = 0;
  for (int s = 0; s < m->draws; s++) {
    for (int k = 1 - HALF_RULE; k < HALF_RULE; k++) {
      const int at = k < 0 ? -k : k;
      const double z = m->mean[s] + (k < 0 ? -node[at] : node[at]) * m->sd[s];
      const double y =
          (transform_inverse(&m->scaling, m->power[s], z) - origin) /
          m->scaling.scale;
      first += mass[at] * y / m->draws;
      second += mass[at] * y * y / m->draws;
    }
  }
  *mean = origin + first * m->scaling.scale;
  *sd = sqrt(fmax(second - first * first, 0)) * m->scaling.scale;
}

/* z under power `from`, as a value under power `to`. */
static double convert(const mixture *m, double from, double to, double z) {
  return from == to
             ? z
             : transform_forward(&m->scaling, to,
                                 transform_inverse(&m->scaling, from, z));
}

/* The distribution function at z under power `reference`, and its slope. */
static double cumulative(const mixture *m, double reference, double z,
                         double *slope) {
  const double y = transform_inverse(&m->scaling, reference, z);
  double total = 0;
  *slope = 0;
  for (int s = 0; s < m->draws; s++) {
    const bool same = m->power[s] == reference;
    const double own =
        same ? z : transform_forward(&m->scaling, m->power[s], y);
    const double stretch =
        same ? 1 : pow(y / m->scaling.unit, m->power[s] - reference);
    const double score = (own - m->mean[s]) / m->sd[s];
    total += normal_cdf(score);
    *slope += stretch * exp(-score * score / 2) / m->sd[s];
  }
  *slope /= m->draws * sqrt(2 * M_PI);
  return total / m->draws;
}

/* Newton's method, kept between the draws' own quantiles by bisection. */
double mixture_quantile(const mixture *m, double probability) {
  const double score = normal_quantile(probability);
  double reference = m->power[0];
  for (int s = 1; s < m->draws; s++) {
    reference += (m->power[s] - m->power[0]) / m->draws;
  }
  double low = INFINITY;
  double high = -INFINITY;
  double z = 0;
  for (int s = 0; s < m->draws; s++) {
    const double own =
        convert(m, m->power[s], reference, m->mean[s] + score * m->sd[s]);
    low = fmin(low, own);
    high = fmax(high, own);
    z += own / m->draws;
  }
  for (int step = 0; step < SEARCH_MAX && high - low > 1e-15 * fabs(z);
       step++) {
    double slope = 0;
    const double excess = cumulative(m, reference, z, &slope) - probability;
    if (fabs(excess) < 1e-11 * fmin(probability, 1 - probability) + 1e-15) {
      break;
    }
    *(excess > 0 ? &high : &low) = z;
    const double next = z - excess / slope;
    z = next > low && next < high ? next : (low + high) / 2;
  }
  return transform_inverse(&m->scaling, reference, z);
}
