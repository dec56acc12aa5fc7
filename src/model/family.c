#include "model/family.h"

#include <math.h>

#include "numeric/search.h"
#include "numeric/special.h"

int hidden_index(const hidden_values *h, int row) {
  if (are_counts(h)) {
    return row;
  }
  const int *const found =
      h->count == 0
          ? NULL
          : bsearch(&row, h->row, (size_t)h->count, sizeof row, compare_ints);
  return found == NULL ? -1 : (int)(found - h->row);
}

count_terms count_log_lik(family_kind kind, double count, double size,
                          double link_value) {
  if (size == 0) {
    return (count_terms){0, 0, 0};
  }
  if (kind == FAMILY_POISSON) {
    const double mean = size * exp(link_value);
    return (count_terms){count * link_value - mean, count - mean, mean};
  }
  const softplus_terms p = softplus(link_value);
  return (count_terms){count * link_value - size * p.value,
                       count - size * p.slope, size * p.slope * (1 - p.slope)};
}

double count_log_constant(family_kind kind, double count, double size) {
  if (size == 0) {
    return 0;
  }
  const double own = kind == FAMILY_POISSON
                         ? count * log(size)
                         : log_gamma(size + 1) - log_gamma(size - count + 1);
  return own - log_gamma(count + 1);
}
