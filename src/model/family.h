/* Data that show the standardised series z only in part. A value on a bound
 * says that z lies beyond it. A count is Poisson with a log link, or binomial
 * with a logit link. The chain draws z at these rows. */
#ifndef LKP_FAMILY_H
#define LKP_FAMILY_H

#include <stdbool.h>

typedef enum {
  FAMILY_GAUSSIAN,
  FAMILY_POISSON,
  FAMILY_BINOMIAL,
  FAMILY_KINDS
} family_kind;

typedef struct {
  family_kind kind;
  int count;
  const int *row; /* of the data, increasing; for counts, every row */
  /* A count. On a bound, the side of it that z is on: -1 or 1. */
  const double *value;
  const double *size; /* of a count: its exposure, or its trials */
} hidden_values;

/* The index among the hidden values of a row of the data; -1 if it is seen. */
int hidden_index(const hidden_values *h, int row);

static inline bool are_counts(const hidden_values *h) {
  return h->kind != FAMILY_GAUSSIAN;
}

/* A count's log-likelihood as a function of its link value: the part of it that
 * varies, its slope, and minus its second derivative. */
typedef struct {
  double value, slope, curvature;
} count_terms;

count_terms count_log_lik(family_kind kind, double count, double size,
                          double link_value);
/* The part that does not vary. */
double count_log_constant(family_kind kind, double count, double size);

#endif
