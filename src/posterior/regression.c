#include "posterior/regression.h"

void draw_values(const series *s, const draw *d, double *z) {
  series_transform(s, d->power, z);
  for (int k = 0; k < d->latent.count; k++) {
    z[d->latent.row[k]] = d->latent.value[k];
  }
  events_remove(d->events, NULL, s->at.n, z);
}

const double *draw_errors(task *t, const series *s, const draw *d) {
  if (s->groups == 0) {
    return s->error_variance;
  }
  double *const errors = task_doubles(t, (size_t)s->at.n);
  series_errors(s, d->extra, errors);
  return errors;
}

regression regression_new(task *t, const series *s, const draw *d,
                          int responses) {
  const int n = s->at.n;
  regression r = {.responses = responses,
                  .count = mean_column_count(s, d->pieces)};
  r.columns = matrix_new(t, n, responses + r.count);
  r.gram = matrix_new(t, responses + r.count, responses + r.count);
  r.sd = task_doubles(t, MEAN_COLUMNS_MAX);
  draw_values(s, d, r.columns.data);
  matrix_copy(submatrix(r.columns, 0, 1, n, responses - 1),
              (view){r.columns.data, 1, 0});
  mean_columns(s, &d->slope, d->pieces, &s->at,
               submatrix(r.columns, 0, responses, n, r.count));
  mean_prior_sd(s, &d->slope, d->pieces, r.sd);
  return r;
}

void regression_solve(task *t, regression *r) {
  const matrix work = matrix_new(t, r->count + r->responses, r->count);
  require_definite(t, mean_integrate(t, r->gram, r->sd, work));
  r->factor = submatrix(work, 0, 0, r->count, r->count);
  r->estimate = submatrix(work, r->count, 0, r->responses, r->count);
  divide_lower(r->estimate, as_is(r->factor));
  scale_columns(r->estimate, r->sd);
}

void coefficient_loadings(const regression *r, matrix a) {
  scale_columns(a, r->sd);
  divide_upper(a, transposed(r->factor));
}

void add_coefficient_variance(const regression *r, matrix a, double *out) {
  coefficient_loadings(r, a);
  add_row_dots(a, a, out);
}
