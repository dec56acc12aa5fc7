/* The standardised series, its Box-Cox transform and the columns of its mean.
 */
#ifndef LKP_SERIES_H
#define LKP_SERIES_H

#include "model/family.h"
#include "model/pieces.h"

enum { MEAN_COLUMNS_MAX = 3 + PIECES_MAX, GROUPS_MAX = 12 };

/* The logit is that of the way from the lower bound to the upper. */
typedef enum { LINK_IDENTITY, LINK_LOG, LINK_LOGIT, LINK_KINDS } link_kind;

/* z = (unit boxcox((y + shift) / unit, power) - centre) / scale; where unit is
 * 0 there is no power, and z = (link(y) - centre) / scale. */
typedef struct {
  double unit;
  double centre;
  double scale;
  double shift; /* above 0 only with a lower bound of 0 */
  link_kind link;
  double low, high; /* the bounds of y, which may be infinite */
} transform;

typedef enum {
  TREND_NONE,
  TREND_CONSTANT,
  TREND_LINEAR,
  TREND_QUADRATIC,
  TREND_AUTO,
  TREND_KINDS
} trend_kind;

/* What TREND_AUTO chooses among: no slope, a line, a line whose slope fades
 * from the knot on, or one that changes slope there. */
typedef enum {
  SHAPE_FLAT,
  SHAPE_LINE,
  SHAPE_FADE,
  SHAPE_BEND,
  SHAPE_KINDS
} trend_shape;

/* Time is in spans of the data, from the first. */
typedef struct {
  trend_shape shape;
  double knot;     /* from -1 to 1; a bend lies at its absolute value */
  double variance; /* of the rise over the span */
  double fade;     /* the rate at which the slope decays */
} trend;

/* No trend has the same columns as this. */
static const trend no_trend_yet = {.shape = SHAPE_BEND, .knot = -2};

static inline bool has_knot(const trend *tr) {
  return tr->shape == SHAPE_FADE || tr->shape == SHAPE_BEND;
}

typedef struct {
  points at;
  const double *y;
  const double *error_variance; /* standardised, or NULL */
  /* With error bars, each value may be in one of some groups, such as
   * instruments. Each group has extra noise, whose variance is sampled. */
  int groups;
  const double *group; /* of each value, from 0 */
  transform scaling;
  hidden_values hidden; /* y holds only a guess at z in these rows */
  double span;
  trend_kind kind;
  int covariates;
  /* The covariates that the mean always has as they are. It has the others only
   * through their pieces. */
  int fixed;
  const int *fixed_covariate;
  dictionary pieces;
  double level_variance;       /* the prior's, of the intercept */
  double coefficient_variance; /* of any other that the trend does not sample */
  double bend_ratio;           /* a bend's variance over the slope's */
} series;

double transform_forward(const transform *t, double power, double y);
double transform_inverse(const transform *t, double power, double z);
/* The same, held within the bounds. */
double transform_bounded(const transform *t, double power, double z);
/* The least y that the Box-Cox transform can take. */
double transform_least(const transform *t);
/* The log of the Box-Cox transform's slope at y, before scaling. A value on a
 * bound has no density, and gets 0. */
double transform_log_bend(const transform *t, double power, double y);

/* The log-likelihood of so many counts of this size, in terms of z. */
count_terms count_terms_at(const series *s, double count, double size,
                           double z);

/* Writes the variance of each error bar plus the extra noise of its group. */
void series_errors(const series *s, const double *extra, double *out);

/* Writes z for every value, and returns log |dz / dy| summed over them. */
double series_transform(const series *s, double power, double *z);

/* Whether two trends give the mean the same columns. */
bool same_columns(const trend *a, const trend *b);
/* What a trend with a knot adds to a line of unit slope, or takes from it. */
double trend_hinge(const trend *tr, double u);
/* The slope of the trend's second column at u, which lies past the knot. */
double trend_slope(const trend *tr, double u);
/* The mean has the trend's columns, then the fixed covariates, and then the
 * pieces. */
int mean_column_count(const series *s, piece_list held);
/* The covariate behind a column of the mean, or -1 for one of the trend. */
int mean_covariate(const series *s, piece_list held, int column);
void mean_columns(const series *s, const trend *tr, piece_list held,
                  const points *at, matrix out);
/* The prior standard deviation of each coefficient. */
void mean_prior_sd(const series *s, const trend *tr, piece_list held,
                   double *sd);

/* Integrates out the coefficients. `gram` is B' K^-1 B for B = [responses,
 * mean columns], with D = diag(sd) on the latter. On return the top of `work`
 * (mean columns + responses by mean columns) is the Cholesky factor L of
 * I + D H' K^-1 H D, and each later row is y' K^-1 H D L^-T. */
bool mean_integrate(task *t, matrix gram, const double *sd, matrix work);

#endif
