#include "events/append.h"

#include "events/walk.h"

/* The rounds after the first, and the redraws of a new hidden value alone. */
enum { ROUNDS = 3, FIRST_REDRAWS = 8, JITTER_TRIES = 20 };

static void apply_precision(task *t, void *self, matrix x) {
  const window_forecast *const f = self;
  task_block *const mark = task_mark(t);
  const matrix product = matrix_new(t, x.rows, x.columns);
  multiply_add(product, 1, f->precision, as_is(x));
  matrix_copy(x, as_is(product));
  task_release(t, mark);
}

/* Where a series has next to no noise, rounding can leave the covariance
 * indefinite. Its diagonal is raised until it is not. */
static matrix root_of(task *t, matrix covariance) {
  const int n = covariance.rows;
  const matrix root = matrix_new(t, n, n);
  for (int tries = 0; tries < JITTER_TRIES; tries++) {
    matrix_copy(root, as_is(covariance));
    for (int i = 0; i < n; i++) {
      *entry(root, i, i) += 1e-8 * pow(10, tries);
    }
    if (cholesky(t, root)) {
      for (int j = 1; j < n; j++) {
        matrix_zero(submatrix(root, 0, j, j, 1));
      }
      return root;
    }
  }
  task_fail(t, "The forecast of the new rows has no valid covariance.");
}

window_forecast *window_forecast_new(task *t, const double *mean,
                                     matrix covariance, const double *factor) {
  const int n = covariance.rows;
  window_forecast *const f = task_alloc(t, 1, sizeof *f);
  *f = (window_forecast){.mean = mean,
                         .root = root_of(t, covariance),
                         .precision = matrix_new(t, n, n)};
  f->last_variance = pow(*entry(f->root, n - 1, n - 1), 2);
  for (int j = 0; j < n; j++) {
    const double scale = sqrt(factor[j]);
    scale_columns(submatrix(f->root, 0, j, n, 1), &scale);
    *entry(f->precision, j, j) = 1;
  }
  divide_upper(f->precision, transposed(f->root));
  divide_lower(f->precision, as_is(f->root));
  f->table = event_table_new(t, (precision_map){n, f, apply_precision});
  return f;
}

/* The hidden values of a window, as they are redrawn. */
typedef struct {
  rng *random;
  const window_forecast *forecast;
  hidden_rows rows;
  double *base;
} window;

/* Of the rows from `first` to `end`, once the series gains so much of the
 * `direction`. */
static double log_lik_along(const window *w, const double *direction, int first,
                            int end, double amount) {
  double total = 0;
  for (int i = first; i < end; i++) {
    if (!w->rows.stray[i]) {
      total +=
          hidden_log_lik(&w->rows, i, w->rows.total[i] + amount * direction[i]);
    }
  }
  return total;
}

/* Elliptical slice sampling (Murray, Adams and MacKay, 2010) along one line,
 * under the prior's normal conditional on it. The direction is zero outside the
 * rows from `first` to `end`. It would be wrong to move a value that is seen.
 */
static void redraw_along(const window *w, const double *direction, int first,
                         int end) {
  const window_forecast *const f = w->forecast;
  const int n = f->root.rows;
  double precision_of = 0;
  double pull = 0;
  bool unbound = true;
  for (int i = first; i < end; i++) {
    if (!w->rows.stray[i] && hidden_index(&w->rows.data->hidden, i) < 0) {
      return;
    }
    const double *const column = entry(f->precision, 0, i);
    unbound &= w->rows.stray[i];
    precision_of += direction[i] *
                    simd->dot(end - first, column + first, direction + first);
    pull += direction[i] *
            (simd->dot(n, column, w->base) - simd->dot(n, column, f->mean));
  }
  const double offset = pull / precision_of;
  const double other = rng_normal(w->random) / sqrt(precision_of);
  const double least =
      log_lik_along(w, direction, first, end, 0) - rng_exponential(w->random);
  double angle = unbound ? M_PI / 2 : 2 * M_PI * rng_uniform(w->random);
  for (double low = angle - 2 * M_PI, high = angle; high - low > 1e-9;) {
    const double amount = offset * (cos(angle) - 1) + other * sin(angle);
    if (log_lik_along(w, direction, first, end, amount) > least) {
      simd->axpy(end - first, amount, direction + first, w->base + first);
      simd->axpy(end - first, amount, direction + first, w->rows.total + first);
      return;
    }
    *(angle < 0 ? &low : &high) = angle;
    angle = low + (high - low) * rng_uniform(w->random);
  }
}

/* Moves each value from `first` on alone, and then with all after it, as its
 * surprise would. Large counts need the one, and small counts the other. */
static void redraw_values(const event_scene *s, const window_forecast *f,
                          const hidden_series *z, const event_store *events,
                          int first) {
  const int n = s->length;
  task_block *const mark = task_mark(s->owner);
  const window w = {s->random, f, hidden_rows_of(s, z, events), z->base};
  double *const ones = task_doubles(s->owner, (size_t)n);
  for (int i = first; i < n; i++) {
    ones[i] = 1;
    redraw_along(&w, ones, i, i + 1);
    redraw_along(&w, entry(f->root, 0, i), i, n);
  }
  task_release(s->owner, mark);
}

/* The mean of the last value of `base` given the others. */
static double last_mean(const window_forecast *f, const double *base) {
  const int last = f->root.rows - 1;
  const double *const column = entry(f->precision, 0, last);
  return f->mean[last] -
         (simd->dot(last, column, base) - simd->dot(last, column, f->mean)) /
             column[last];
}

static void redraw_events(const event_scene *s, const hidden_series *z,
                          event_store *events) {
  events_redraw_seen(s, z, events);
  if (s->data->hidden.count > 0) {
    events_redraw_hidden(s, z, events);
  }
}

double append_row(event_scene s, const window_forecast *f,
                  const hidden_series *z, event_store *events) {
  const int last = s.length - 1;
  const bool eventful = has_events(s.rules);
  const bool hides = s.data->hidden.count > 0;
  const bool certain = eventful && s.rules->certain[last] != 0;
  const double ahead = last_mean(f, z->base);
  double level = 0;
  for (const event *e = events->item; e < events->item + events->count; e++) {
    level += e->kind == EVENT_SHIFT && !is_spell(e) ? e->value : 0;
  }
  if (certain) {
    events_insert(events, &(event){.kind = EVENT_OUTLIER, .row = last});
  }
  if (certain || are_counts(&s.data->hidden)) {
    z->base[last] = ahead + *entry(f->root, last, last) * rng_normal(s.random);
  }
  for (int i = 0; hides && i < FIRST_REDRAWS; i++) {
    redraw_values(&s, f, z, events, last);
  }
  s.table = f->table;
  s.guide.odds = eventful ? guide_flat_odds(&s) : NULL;
  for (int round = 0; round <= ROUNDS; round++) {
    s.new_row = round % ROUNDS == 0;
    /* A window in which no event was known or found needs only one round. */
    if (eventful && (round == 0 || s.guide.known.count > 0)) {
      redraw_events(&s, z, events);
    }
    if (hides) {
      redraw_values(&s, f, z, events, 0);
    }
  }
  events_follow(&s, z->base, events);
  return ahead + level;
}
