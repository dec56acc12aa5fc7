#include "posterior/future_scale.h"

#include <math.h>

#include "numeric/search.h"
#include "numeric/special.h"

/* A factor averages over at most LAGS_MAX surprises. A path follows each
 * surprise for STEPS_LEAST steps, or STEPS_EACH for every target if that is
 * more. Later times, and those off the steps, are scaled by their factors. */
enum { LAGS_MAX = 2048, STEPS_LEAST = 2048, STEPS_EACH = 8 };
static const double step_slack = 1e-6;

/* What the autoregression predicts of x[i] from the values before it. */
static double predicted(const volatility *v, const double *reversed,
                        const double *x, int i) {
  const int lags = min_int(i, v->order);
  return simd->dot(lags, reversed + v->order - lags, x + i - lags);
}

static const double *reversed_filter(task *t, const volatility *v) {
  double *const reversed = task_doubles(t, (size_t)v->order);
  for (int k = 0; k < v->order; k++) {
    reversed[k] = v->filter[v->order - 1 - k];
  }
  return reversed;
}

/* How much a surprise adds to the variance of a target k steps later. */
typedef struct {
  int count;
  double *weight;
  double hidden; /* the variance of the signal that no surprise reveals */
} lag_weights;

/* Of a surprise e, the share s = noise_share is expected to be noise. So the
 * signal moves by (1 - s) e, and s (1 - s) of its variance stays unknown. Lags
 * that add next to nothing are left out. */
static lag_weights weights_of(task *t, const volatility *v, bool latent) {
  const double *const reversed = reversed_filter(t, v);
  const double share = latent ? v->noise_share : 0;
  lag_weights w = {LAGS_MAX, task_doubles(t, LAGS_MAX), share * (1 - share)};
  w.weight[0] = 1;
  for (int k = 1; k < LAGS_MAX; k++) {
    w.weight[k] = predicted(v, reversed, w.weight, k);
  }
  w.weight[0] = fmax(1 - share, 1e-6);
  double total = 0;
  for (int k = 0; k < LAGS_MAX; k++) {
    w.weight[k] *= w.weight[k];
    total += w.weight[k];
  }
  for (double left = 0.005 * total; w.weight[w.count - 1] < left; w.count--) {
    left -= w.weight[w.count - 1];
  }
  return w;
}

/* The surprises between a time and the last value before it. Before the data
 * they are counted back from the first value. */
static int surprises_until(const scale_model *m, double time, int most) {
  const double gap = fabs(time - m->time[interval_at(m->time, m->n, time)]);
  return (int)fmin(ceil(gap - step_slack), most);
}

/* The log variances of a run of surprises, one step apart. */
typedef struct {
  log_scales h;
  double *square; /* the mean of each one's squared scale, tails included */
} surprise_run;

static surprise_run run_at(task *t, const scale_posterior *p, double first,
                           double direction, int n) {
  double *const time = task_doubles(t, (size_t)n);
  for (int i = 0; i < n; i++) {
    time[i] = first + direction * i;
  }
  const surprise_run run = {scale_at(t, p, n, time), time};
  const double dof = p->model.dof;
  for (int i = 0; i < n; i++) {
    run.square[i] = exp(run.h.mean[i] + log_scale_variance(&run.h, i) / 2) *
                    dof / (dof - 2);
  }
  return run;
}

/* The weighted mean of `count` squared scales that end at `last`, as a
 * log-normal with the right mean. Its log takes the variance of the weighted
 * mean of the log scales. A t surprise is a normal with a random variance,
 * which adds that of the log-normal with the same mean and mean log. */
static scale_factor factor_of(const scale_model *m, const lag_weights *w,
                              const surprise_run *run, int last, int count,
                              double *loading) {
  const int width = run->h.loading.rows;
  const double keep = scale_keep(m, 1);
  double weights = 0;
  double mean = 0;
  double squares = 0;
  double wander = 0;
  double later = 0; /* the parts after this one, times their correlation */
  for (int c = 0; c < width; c++) {
    loading[c] = 0;
  }
  for (int k = 0; k < count; k++) {
    const double part = w->weight[k] * run->square[last - k];
    const double *const own = entry(run->h.loading, 0, last - k);
    for (int c = 0; c < width; c++) {
      loading[c] += part * own[c];
    }
    wander += part * run->h.own[last - k] * (part + 2 * later);
    later = keep * (later + part);
    weights += w->weight[k];
    mean += part;
    squares += part * part;
  }
  const double tails = 2 * (digamma_of(m->dof / 2) - log(m->dof / 2 - 1));
  const double variance =
      (simd->dot(width, loading, loading) + wander) / (mean * mean) +
      log1p(expm1(tails) * squares / (mean * mean));
  const double whole = weights + w->hidden;
  return (scale_factor){w->hidden / whole, log(mean / whole) - variance / 2,
                        variance};
}

/* Targets that lie whole steps apart share one run of surprises. */
static int run_end(const points *at, int first, int lags) {
  int end = first + 1;
  for (; end < at->n && at->time[end] - at->time[first] < 4 * LAGS_MAX; end++) {
    const double gap = at->time[end] - at->time[end - 1];
    if (gap != floor(gap) || gap > lags) {
      break;
    }
  }
  return end;
}

static const scale_factor *factors_of(task *t, const scale_posterior *p,
                                      const scale_plan *plan) {
  const points *const at = &plan->at;
  const scale_model *const m = &p->model;
  scale_factor *const out = task_alloc(t, (size_t)at->n, sizeof *out);
  const lag_weights w = weights_of(t, plan->source, plan->latent);
  double *const loading = task_doubles(t, (size_t)p->fit.root.rows);
  for (int first = 0, end = 0; first < at->n; first = end) {
    task_check(t);
    const bool early = at->time[first] < m->time[0];
    const double direction = early ? -1 : 1;
    const int before =
        max_int(surprises_until(m, at->time[first], w.count), 1) - 1;
    end = early ? first + 1 : run_end(at, first, w.count);
    task_block *const mark = task_mark(t);
    const int extent = (int)round(at->time[end - 1] - at->time[first]);
    const surprise_run run = run_at(t, p, at->time[first] - direction * before,
                                    direction, before + extent + 1);
    for (int i = first; i < end; i++) {
      const int last = before + (int)round(at->time[i] - at->time[first]);
      const int count =
          min_int(surprises_until(m, at->time[i], w.count), last + 1);
      /* At a time of the data, the signal has no surprise to come. */
      out[i] = count == 0 && plan->latent
                   ? (scale_factor){1, -INFINITY, 0}
                   : factor_of(m, &w, &run, last, max_int(count, 1), loading);
    }
    task_release(t, mark);
  }
  return out;
}

static void lay_nodes(task *t, const scale_posterior *p, scale_plan *plan) {
  const points *const at = &plan->at;
  const double last = p->model.time[p->model.n - 1];
  int *const target_step = task_alloc(t, (size_t)at->n, sizeof(int));
  for (int i = 0; i < at->n; i++) {
    const double step = round(at->time[i] - last);
    const bool on_step = step >= 1 &&
                         fabs(at->time[i] - last - step) < step_slack &&
                         step <= fmax(STEPS_LEAST, (double)STEPS_EACH * at->n);
    target_step[i] = on_step ? (int)step - 1 : -1;
    plan->steps = max_int(plan->steps, target_step[i] + 1);
  }
  double *const time = task_doubles(t, (size_t)at->n + (size_t)plan->steps);
  double *const step_time = task_doubles(t, (size_t)plan->steps);
  int *const target_node = task_alloc(t, (size_t)at->n, sizeof(int));
  int *const step_node = task_alloc(t, (size_t)plan->steps, sizeof(int));
  for (int i = 0, k = 0; i < at->n; i++) {
    for (; k < plan->steps && last + k + 1 < at->time[i] + step_slack; k++) {
      step_time[k] = last + k + 1;
      step_node[k] = plan->nodes;
      if (k != target_step[i]) {
        time[plan->nodes++] = step_time[k];
      }
    }
    target_node[i] = plan->nodes;
    time[plan->nodes++] = at->time[i];
  }
  plan->time = time;
  plan->target_node = target_node;
  plan->step_node = step_node;
  plan->target_step = target_step;
  plan->on_steps = scale_at(t, p, plan->steps, step_time);
}

scale_plan scale_plan_new(task *t, const volatility *v, const points *at,
                          bool latent, bool for_paths) {
  const scale_posterior p = scale_posterior_new(t, &v->model, &v->fit);
  scale_plan plan = {.source = v, .latent = latent, .at = *at};
  plan.factor = factors_of(t, &p, &plan);
  if (for_paths) {
    lay_nodes(t, &p, &plan);
  }
  return plan;
}

double scale_factor_at(const scale_plan *p, int target, double score) {
  const scale_factor *const f = &p->factor[target];
  return f->fixed + exp(f->mean + sqrt(f->variance) * score);
}

/* Draws the scale of the surprise at each step. */
static void draw_scales(task *t, const scale_plan *p, rng *r, double *out) {
  const scale_model *const m = &p->source->model;
  const log_scales *const h = &p->on_steps;
  const double keep = scale_keep(m, 1);
  double *const shared = task_doubles(t, (size_t)h->loading.rows);
  for (int c = 0; c < h->loading.rows; c++) {
    shared[c] = rng_normal(r);
  }
  double wander = 0;
  for (int k = 0; k < p->steps; k++) {
    const double fresh = h->own[k] - (k > 0 ? keep * keep * h->own[k - 1] : 0);
    wander = keep * wander + sqrt(fmax(fresh, 0)) * rng_normal(r);
    const double log_variance =
        h->mean[k] + wander +
        simd->dot(h->loading.rows, entry(h->loading, 0, k), shared);
    out[k] = sqrt(exp(log_variance) * m->dof /
                  (2 * rng_gamma_above(r, m->dof / 2, 0)));
  }
}

/* On the steps, the filter takes the deviations to surprises. What their scales
 * add to those goes back through the filter. */
void scale_path(task *t, const scale_plan *p, double noise,
                const double *deviation, rng *r, double *out) {
  const volatility *const v = p->source;
  task_block *const mark = task_mark(t);
  const double *const reversed = reversed_filter(t, v);
  const matrix room = matrix_new(t, p->steps, 4);
  double *const scale = entry(room, 0, 0);
  double *const value = entry(room, 0, 1);
  double *const extra = entry(room, 0, 2); /* of each surprise */
  double *const added = entry(room, 0, 3); /* to each value */
  draw_scales(t, p, r, scale);
  for (int k = 0; k < p->steps; k++) {
    value[k] = deviation[p->step_node[k]] +
               (p->latent ? sqrt(noise) * rng_normal(r) : 0);
    extra[k] = (scale[k] - 1) * (value[k] - predicted(v, reversed, value, k));
    added[k] = extra[k] + predicted(v, reversed, added, k);
  }
  double score = rng_normal(r);
  for (int i = 0; i < p->at.n; i++) {
    const double own = deviation[p->target_node[i]];
    const int k = p->target_step[i];
    if (k >= 0) {
      /* A time that is asked for twice has other noise the second time. */
      const double first = deviation[p->step_node[k]];
      out[i] = first + scale[k] * (own - first) + added[k] -
               p->latent * v->noise_share * extra[k];
      continue;
    }
    if (i > 0 && v->model.sd > 0) {
      const double keep =
          scale_keep(&v->model, p->at.time[i] - p->at.time[i - 1]);
      score = keep * score + sqrt(1 - keep * keep) * rng_normal(r);
    }
    out[i] = own * sqrt(scale_factor_at(p, i, score));
  }
  task_release(t, mark);
}
