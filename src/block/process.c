#include "block/process.h"

enum { START_TRIES = 20, START_ROUNDS = 3, START_WALKS = 10 };
/* The most error in the sweep's covariances, as a share of the noise, when it
 * serves unseen values. Pseudo-data may have far more noise than the series. */
static const double latent_rank_tolerance = 1e-4;

/* The draw that the engine sees, in which pseudo-data add to the noise. */
static draw blurred_draw(const process *p, const state *s, kernel *k) {
  draw d = state_draw(with_common(p, s), k);
  d.noise += latent_blur(p);
  return d;
}

static double log_likelihood(void *self, const state *s, scorer by) {
  process *const p = self;
  kernel k;
  const draw d = blurred_draw(p, s, &k);
  if (p->settings->prior_only) {
    return 0;
  }
  if (by == SCORE_STAND_IN) {
    return stand_in_gain(p->anchor.rough, &d);
  }
  const double value = likelihood_log_density(p->owner, p->exact, &d);
  p->host.counts->outcomes[p->exact->outcome]++;
  return value;
}

static step_spread component_spread(const void *self, const state *s,
                                    int index) {
  const process *const p = self;
  kernel k;
  const draw d = blurred_draw(p, s, &k);
  return likelihood_spread(p->exact->data, p->exact->mean_error_variance, &d,
                           index);
}

static const precision *current_precision(void *self, task *t) {
  const process *const p = self;
  engine_options exact = p->settings->options;
  kernel *const k = task_alloc(t, 1, sizeof *k);
  const draw d = blurred_draw(p, p->host.now, k);
  exact.rank_tolerance = fmin(exact.rank_tolerance, latent_rank_tolerance);
  return precision_new(t, &p->values->all, &exact, &d);
}

static const line_scan *scan(void *self, const state *s) {
  process *const p = self;
  kernel k;
  const draw d = blurred_draw(p, s, &k);
  task_block *const mark = task_mark(p->owner);
  const precision *const q =
      precision_new(p->owner, &p->values->all, &p->settings->options, &d);
  if (q != NULL) {
    line_scan_run(p->owner, p->lines, q,
                  response_values(p->values, &d, p->values->fill));
  }
  task_release(p->owner, mark);
  return q == NULL ? NULL : p->lines;
}

/* Redraws the filled gaps `rounds` times, and finds the likelihood. Returns
 * whether every solve succeeded. */
static bool refresh(process *p, int rounds, double *log_lik) {
  kernel k;
  const draw d = state_draw(p->host.now, &k);
  for (int i = 0; i < rounds && p->imputes; i++) {
    if (!likelihood_impute(p->owner, p->exact, &d, p->host.random)) {
      return false;
    }
  }
  *log_lik = log_likelihood(p, p->host.now, SCORE_ENGINE);
  return p->exact->outcome == SOLVE_OK;
}

/* Returns whether the filled gaps were saved. */
static bool restore_fill(const process *p) {
  saved_values *const fill = &p->saved->fill;
  const bool known = fill->n == p->values->unseen;
  for (int h = 0; known && h < fill->n; h++) {
    p->values->fill[h] = fill->value[h];
  }
  *fill = (saved_values){p->values->unseen, p->values->fill};
  return known;
}

static void start_counts(process *p) {
  p->latent_options.rank_tolerance =
      fmin(p->latent_options.rank_tolerance, latent_rank_tolerance);
  if (!latent_start(p)) {
    series_transform(&p->values->all, p->host.now->power, p->latent.z);
    events_remove(p->host.now->events, p->values->grid.place, p->latent.n,
                  p->latent.z);
    simd->axpy(p->latent.n, 1, p->latent.level, p->latent.z);
    latent_adapt(p, 1);
    for (int i = 0; i < START_WALKS; i++) {
      walk_unseen(p);
      latent_adapt(p, 0.5);
    }
    latent_draw_pseudo(p);
  }
  p->saved->latent =
      (saved_values){LATENT_ARRAYS * p->latent.n + 1, p->latent.z};
}

/* A first state that cannot be factorised is tried again with more noise. */
static reference_view start(void *self, double *log_lik) {
  process *const p = self;
  const int rounds = restore_fill(p) ? 0 : START_ROUNDS;
  if (p->draws_counts) {
    start_counts(p);
  }
  for (int tries = 0; !refresh(p, rounds, log_lik); tries++) {
    if (!p->settings->learns_noise || tries == START_TRIES) {
      task_fail(p->owner, solve_failure(p->exact->outcome));
    }
    p->host.now->noise *= 10;
  }
  if (p->settings->has_reference) {
    reference_start(p, *log_lik);
  }
  return view_of(&p->anchor);
}

/* The events follow a change of power. The stand-in does not read them, so
 * within an excursion they wait for its end. */
static double follow(void *self, scorer by) {
  process *const p = self;
  const state *const now = p->host.now;
  const double to = p->host.next->power;
  return by == SCORE_STAND_IN || now->events.count == 0 || to == now->power
             ? 0
             : events_at_power(p, now->events, now->power, to,
                               spare_events(p).item);
}

static double propose(void *self, move m) {
  return m == MOVE_EFFECTS ? move_effects(self) : move_any_event(self, m);
}

static bool redraw_counts(void *self, double *log_lik) {
  process *const p = self;
  const tally *const t = p->host.counts;
  p->first_pieces = p->host.now->pieces.item;
  if (t->adapting) {
    const int settled = max_int(t->iteration - t->climb, 0);
    latent_adapt(p, fmax(2.0 / (5 + settled), 0.02));
  }
  redraw_count_events(p);
  walk_unseen(p);
  const bool ready = carry_prepare(p);
  latent_give_values(p);
  *log_lik = log_likelihood(p, p->host.now, SCORE_ENGINE);
  return ready;
}

static bool redraw_gaussian(void *self, double *log_lik) {
  process *const p = self;
  const tally *const t = p->host.counts;
  if (p->host.common != NULL) {
    response_forget(p->values);
    *log_lik = log_likelihood(p, p->host.now, SCORE_ENGINE);
  }
  if (p->draws_hidden) {
    redraw_bound_events(p);
    walk_unseen(p);
    *log_lik = log_likelihood(p, p->host.now, SCORE_ENGINE);
  }
  /* A climb redraws the gaps in every iteration. Stale fills would jump at
   * their edges, and events would fit those jumps and preserve them. */
  const bool due = (t->iteration + 1) % p->settings->impute_every == 0;
  if (p->imputes && (t->climbing || due) && !refresh(p, 1, log_lik)) {
    task_fail(p->owner, solve_failure(p->exact->outcome));
  }
  return true;
}

static double log_joint(const void *self, double log_lik) {
  const process *const p = self;
  return (p->latent.n > 0 ? latent_log_lik(p) : log_lik) +
         pieces_log_prior(&p->settings->data.pieces, p->host.now->pieces) +
         events_log_prior(&p->settings->events, &p->settings->data,
                          p->host.now->events);
}

static void write_hidden(const void *self, double *out) {
  const process *const p = self;
  const response *const values = p->values;
  const series *const s = &values->all;
  const double power = p->host.now->power;
  for (int k = 0, h = values->grid.holes; h < values->unseen; k++, h++) {
    const int row = values->unseen_row[h];
    out[k] = p->latent.n > 0
                 ? p->latent.z[row]
                 : transform_forward(&s->scaling, power, s->y[row]) +
                       values->fill[h];
  }
}

series_block process_block(task *t, const block_settings *settings,
                           block_host host, saved_block *saved) {
  process *const p = task_alloc(t, 1, sizeof *p);
  *p =
      (process){.owner = t,
                .host = host,
                .settings = settings,
                .saved = saved,
                .exact = likelihood_new(t, &settings->data, &settings->options),
                .latent_options = settings->options,
                .anchor = {.saved = &saved->anchor}};
  p->values = p->exact->values;
  p->exact->result.fallbacks = *saved->fallbacks;
  saved->fallbacks = &p->exact->result.fallbacks;
  p->draws_hidden = settings->data.hidden.count > 0 && !settings->prior_only;
  const bool counts = p->draws_counts =
      p->draws_hidden && are_counts(&settings->data.hidden);
  /* The pseudo-data of counts cover the holes too. */
  p->imputes = p->values->grid.holes > 0 && !counts && !settings->prior_only;
  for (int i = 0; i < 3 && has_events(&settings->events); i++) {
    p->event_room[i] = task_reserve(t, (size_t)events_room(settings->data.at.n),
                                    sizeof(event));
  }
  for (int i = 0; i < 3; i++) {
    p->piece_room[i] =
        task_alloc(t, (size_t)settings->data.pieces.most, sizeof(held_piece));
  }
  if (host.common != NULL) {
    p->joined = task_reserve(t, 1, sizeof(state));
  }
  if (settings->has_scan) {
    p->lines = line_scan_new(t, host.kernels, settings->data.at.n,
                             settings->data.span);
  }
  return (series_block){.self = p,
                        .start = start,
                        .log_likelihood = log_likelihood,
                        .spread = component_spread,
                        .follow = follow,
                        .propose = propose,
                        .redraw = counts ? redraw_counts : redraw_gaussian,
                        .carry = counts ? carry_finish : NULL,
                        .load_stand_in = load_stand_in,
                        .precision = current_precision,
                        .scan = settings->has_scan ? scan : NULL,
                        .adapt =
                            settings->has_reference ? reference_adapt : NULL,
                        .log_joint = log_joint,
                        .hidden_values = write_hidden};
}
