/* What events do to the likelihood of counts and of values on a bound, with the
 * Gaussian series held. A shift adds to the link, and an outlier takes its row
 * out of the likelihood. */
#include "events/walk.h"
#include "numeric/special.h"

enum { NEWTON_STEPS = 12 };
/* What a value on the wrong side of its bound costs. It is finite, so that two
 * groups of events can be compared by what each adds to a state without them.
 */
static const double wrong_side = 1e5;
/* The deviation, in the link, of a normal that keeps a proposed shift finite.
 */
static const double shift_sd = 3.5;

double hidden_log_lik(const hidden_rows *h, int row, double z) {
  const hidden_values *const seen = &h->data->hidden;
  const int k = hidden_index(seen, row);
  if (are_counts(seen)) {
    return count_terms_at(h->data, seen->value[k], seen->size[k], z).value;
  }
  return seen->value[k] * (z - h->plain[row]) > 0 ? 0 : -wrong_side;
}

static int end_of(const hidden_rows *h, const event *e) {
  return is_spell(e) ? e->end : h->data->at.n;
}

void hidden_put(const hidden_rows *h, const event *e, double sign) {
  if (e->kind == EVENT_OUTLIER) {
    h->stray[e->row] = sign > 0;
    return;
  }
  for (int row = e->row; row < end_of(h, e); row++) {
    h->total[row] += sign * e->value;
  }
}

/* A logistic distribution of a shift's size. */
typedef struct {
  double centre, width;
} proposal;

/* The mode and the curvature of the counts' likelihood over some rows. */
static proposal count_proposal(const hidden_rows *h, int first, int end) {
  const hidden_values *const seen = &h->data->hidden;
  const double longest = 1.5 / h->data->scaling.scale;
  const double shift_variance = pow(shift_sd / h->data->scaling.scale, 2);
  proposal q = {0, 1};
  for (int i = 0; i < NEWTON_STEPS; i++) {
    double slope = -q.centre / shift_variance;
    double curvature = 1 / shift_variance;
    for (int row = first; row < end; row++) {
      const count_terms l = count_terms_at(
          h->data, seen->value[row], seen->size[row], h->total[row] + q.centre);
      slope += h->stray[row] ? 0 : l.slope;
      curvature += h->stray[row] ? 0 : l.curvature;
    }
    const double step = fmax(fmin(slope / curvature, longest), -longest);
    q = (proposal){q.centre + step, 0.7 / sqrt(curvature)};
    if (fabs(step) < q.width) {
      break;
    }
  }
  return q;
}

/* Somewhat more than the least shift that takes all the rows to their bound. */
static proposal bound_proposal(const hidden_rows *h, int first, int end) {
  const hidden_values *const seen = &h->data->hidden;
  double side = 0;
  double needed = 0;
  for (int row = first; row < end; row++) {
    if (!h->stray[row]) {
      side = seen->value[hidden_index(seen, row)];
      needed = fmax(needed, side * (h->plain[row] - h->total[row]));
    }
  }
  const double width = 1 + needed / 10;
  return (proposal){side * (needed + 2 * width), width};
}

/* The first shift of two is fitted to the rows `until` the second starts. */
static double shift_weight(const hidden_rows *h, rng *r, event *e, int until) {
  const hidden_values *const seen = &h->data->hidden;
  const int end = end_of(h, e);
  for (int row = e->row; row < end; row++) {
    if (!h->stray[row] && hidden_index(seen, row) < 0) {
      return NAN;
    }
  }
  const proposal q = (are_counts(seen) ? count_proposal : bound_proposal)(
      h, e->row, min_int(until, end));
  if (r != NULL) {
    const double u = rng_uniform(r);
    e->value = q.centre + q.width * log(u / (1 - u));
  }
  double total = -logistic_log_density(e->value, q.centre, q.width);
  for (int row = e->row; row < end; row++) {
    if (!h->stray[row]) {
      total += hidden_log_lik(h, row, h->total[row] + e->value) -
               hidden_log_lik(h, row, h->total[row]);
    }
  }
  return total;
}

static double outlier_weight(const hidden_rows *h, int row) {
  const hidden_values *const seen = &h->data->hidden;
  if (hidden_index(seen, row) < 0) {
    return NAN;
  }
  return -hidden_log_lik(h, row, h->total[row]) -
         (are_counts(seen) ? count_log_constant(seen->kind, seen->value[row],
                                                seen->size[row])
                           : 0);
}

/* Each event is weighed with those before it in place. */
double hidden_weigh(const hidden_rows *h, rng *r, int count, event *group) {
  double total = 0;
  for (int i = 0; i < count; i++) {
    const int until = i + 1 < count ? group[i + 1].row : h->data->at.n;
    total += group[i].kind == EVENT_OUTLIER
                 ? outlier_weight(h, group[i].row)
                 : shift_weight(h, r, &group[i], until);
    if (i + 1 < count) {
      hidden_put(h, &group[i], 1);
    }
  }
  for (int i = 0; i + 1 < count; i++) {
    hidden_put(h, &group[i], -1);
  }
  return total;
}
