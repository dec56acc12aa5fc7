#include "model/mixture.h"

#include <math.h>

#include "numeric/special.h"

enum { HALF_RULE_MAX = 25, HALLEY_MAX = 20, SEARCH_MAX = 100 };
static const double largest = 1e300;

/* Nodes and masses for a standard normal, from the centre outwards. */
typedef struct {
  int half;
  double node[HALF_RULE_MAX], mass[HALF_RULE_MAX];
} normal_rule;

/* Gauss-Hermite with nine points, unless a bound puts a kink in the integrand.
 * Close, even nodes then do better. */
static normal_rule rule_for(const transform *t) {
  normal_rule r = {5,
                   {0, 1.0232556637891325, 2.0768479786778301,
                    3.2054290028564699, 4.5127458633997827},
                   {0.40634920634920635, 0.24409750289493944,
                    0.049916406765217874, 0.0027891413212317686,
                    2.2345844007746584e-5}};
  if (isfinite(t->low) || isfinite(t->high)) {
    const double step = 0.25;
    r.half = HALF_RULE_MAX;
    for (int k = 0; k < r.half; k++) {
      r.node[k] = step * k;
      r.mass[k] = step * exp(normal_log_density(r.node[k], 0, 1));
    }
  }
  return r;
}

/* Returns whether any value was above the cap. */
static bool capped_moments(const mixture *m, double cap, double *mean,
                           double *sd) {
  const normal_rule rule = rule_for(&m->scaling);
  const double origin =
      fmin(transform_bounded(&m->scaling, m->power[0], m->mean[0]), cap);
  double first = 0;
  double second = 0;
  bool capped = false;
  for (int s = 0; s < m->draws; s++) {
    for (int k = 1 - rule.half; k < rule.half; k++) {
      const int at = k < 0 ? -k : k;
      const double z =
          m->mean[s] + (k < 0 ? -rule.node[at] : rule.node[at]) * m->sd[s];
      const double value = transform_bounded(&m->scaling, m->power[s], z);
      const double y =
          ((value > cap ? cap : value) - origin) / m->scaling.scale;
      capped |= value > cap;
      first += rule.mass[at] * y / m->draws;
      second += rule.mass[at] * y * y / m->draws;
    }
  }
  *mean = fmin(fmax(origin + first * m->scaling.scale, m->scaling.low),
               m->scaling.high);
  *sd = sqrt(fmax(second - first * first, 0)) * m->scaling.scale;
  return capped;
}

void mixture_moments(const mixture *m, double cap, double *mean, double *sd) {
  if (capped_moments(m, cap, mean, sd)) {
    const double twice_median = 2 * mixture_quantile(m, 0.5);
    if (twice_median > cap) {
      capped_moments(m, twice_median, mean, sd);
    }
  }
}

/* The mixture on the scale of one reference power, near all of the draws'. */
typedef struct {
  const mixture *m;
  double reference;
} common_scale;

/* The distribution function at z, and its first two derivatives. */
typedef struct {
  double value;
  double slope;
  double bend;
} cumulative;

/* With r = y / unit, a draw's own z has the slope r^(power - reference) in the
 * common one, so one logarithm serves all draws. */
static cumulative cumulative_at(const common_scale *c, double z) {
  const mixture *const m = c->m;
  const transform *const t = &m->scaling;
  const double log_ratio =
      t->unit > 0
          ? log((transform_inverse(t, c->reference, z) + t->shift) / t->unit)
          : 0;
  const double shrink = exp(-c->reference * log_ratio);
  cumulative total = {0, 0, 0};
  for (int s = 0; s < m->draws; s++) {
    double own = z;
    double stretch = 1;
    if (t->unit > 0 && m->power[s] != c->reference) {
      const double power = m->power[s];
      const double grown = power == 0 ? 0 : expm1(power * log_ratio);
      own = (t->unit * (power == 0 ? log_ratio : grown / power) - t->centre) /
            t->scale;
      stretch = (grown + 1) * shrink;
    }
    const double score = (own - m->mean[s]) / m->sd[s];
    const double rate = stretch / m->sd[s];
    const double density = rate * exp(-score * score / 2);
    total.value += normal_cdf(score);
    total.slope += density;
    total.bend -= density * rate * score;
  }
  const double norm = m->draws * sqrt(2 * M_PI);
  return (cumulative){total.value / m->draws, total.slope / norm,
                      total.bend / norm};
}

/* z under power `from`, as a value under power `to`. */
static double convert(const mixture *m, double from, double to, double z) {
  return from == to
             ? z
             : transform_forward(&m->scaling, to,
                                 transform_inverse(&m->scaling, from, z));
}

/* Halley's method, kept between the draws' own quantiles by bisection. A step
 * from a relative error of 1e-5 leaves one below 1e-10, and is the last. */
double mixture_quantile(const mixture *m, double probability) {
  const double score = normal_quantile(probability);
  const double tail = fmin(probability, 1 - probability);
  common_scale c = {m, m->power[0]};
  for (int s = 1; s < m->draws; s++) {
    c.reference += (m->power[s] - m->power[0]) / m->draws;
  }
  double low = INFINITY;
  double high = -INFINITY;
  double z = 0;
  for (int s = 0; s < m->draws; s++) {
    const double own =
        convert(m, m->power[s], c.reference, m->mean[s] + score * m->sd[s]);
    /* A value of zero has no finite place on a logarithmic scale. */
    const double finite = own < -largest  ? -largest
                          : own > largest ? largest
                                          : own;
    low = finite < low ? finite : low;
    high = finite > high ? finite : high;
    z += finite / m->draws;
  }
  for (int step = 0; step < SEARCH_MAX && high - low > 1e-15 * fabs(z);
       step++) {
    const cumulative f = cumulative_at(&c, z);
    const double excess = f.value - probability;
    if (fabs(excess) < 1e-11 * tail + 1e-15) {
      break;
    }
    *(excess > 0 ? &high : &low) = z;
    const double newton = excess / f.slope;
    const double curving = newton * f.bend / (2 * f.slope);
    const double next = z - newton / (fabs(curving) < 0.5 ? 1 - curving : 1);
    /* Far from the data the draws' quantiles span many orders of magnitude, and
     * Halley's steps creep. Bisection then works on a logarithmic scale. */
    const bool inside = step < HALLEY_MAX && next > low && next < high;
    z = inside ? next : sinh((asinh(low) + asinh(high)) / 2);
    if (inside && fabs(excess) < 1e-5 * tail && fabs(curving) < 1e-4) {
      break;
    }
  }
  return transform_bounded(&m->scaling, c.reference, z);
}
