/* Special functions that are safe off R's thread: none can raise a warning. */
#ifndef LKP_SPECIAL_H
#define LKP_SPECIAL_H

/* Log of the integral of t^(shape - 1) exp(-t) over t > x, for shape >= 0 and
 * x > 0. Shape 0 is the exponential integral E1. */
double log_upper_gamma(double shape, double x);
double log_gamma(double x);
/* For x of 1 or more. */
double digamma_of(double x);
double normal_quantile(double p);
double normal_cdf(double z);
double normal_log_density(double x, double mean, double sd);
double logistic_log_density(double x, double centre, double width);

/* log(1 + exp(x)), and its slope, which is the logistic function. */
typedef struct {
  double value, slope;
} softplus_terms;
softplus_terms softplus(double x);

#endif
