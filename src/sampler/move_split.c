/* Split and merge. A component gives the share u of its weight to a new one at
 * the same site. The two move apart by d in frequency and by e in log(lambda),
 * keeping the weighted means of both:
 *   beta_1 = (1 - u) beta,  chi_1 = chi - u d,        l_1 = l - u e,
 *   beta_2 = u beta,        chi_2 = chi + (1 - u) d,  l_2 = l + (1 - u) e.
 * The Jacobian is |beta| lambda_1 lambda_2 / lambda. The new decay comes from
 * its prior, and cancels. A merge picks the first at random and the second by
 * closeness, with probability w, so the ratio for a split is
 *   rate(J) prior(1) prior(2) / prior(whole) * (J w / (J + 1)) * Jacobian
 *   / (q(u) q(d) q(e) prior(decay)). */
#include "numeric/special.h"
#include "sampler/moves.h"

static const double log_lambda_sd = 1.5;

static double frequency_sd(const chain *c, const component *whole) {
  return c->hints.resolution + 1.5 / whole->lambda;
}

/* Fills in how strongly component `first` picks each other; returns the sum. */
static double partners(const chain *c, const state *s, int first,
                       double *weight) {
  const component *const a = &s->parts[first];
  double total = 0;
  for (int j = 0; j < s->count; j++) {
    const component *const b = &s->parts[j];
    const double z = (a->frequency - b->frequency) /
                     (frequency_sd(c, a) + frequency_sd(c, b));
    const bool alike =
        j != first && a->site == b->site && a->weight * b->weight > 0;
    weight[j] = alike ? 1 / (1 + z * z * z * z) : 0;
    total += weight[j];
  }
  return total;
}

/* `s` is the state after the split, which holds the pair (first, second). */
static double split_log_ratio(const chain *c, const state *s, int first,
                              int second, const component *whole) {
  const component *const a = &s->parts[first];
  const component *const b = &s->parts[second];
  const int count = s->count - 1;
  double weight[COMPONENTS_MAX];
  const double total = partners(c, s, first, weight);
  const double density = log_prior(c, a) + log_prior(c, b) -
                         log_prior(c, whole) +
                         prior_log_birth_rate(c->kernels, &c->hypers, count);
  const double choice = log(count * weight[second] / (total * (count + 1)));
  const double jacobian =
      log(fabs(whole->weight) * a->lambda * b->lambda / whole->lambda);
  const double proposal =
      prior_log_decay(c->kernels, b->decay) +
      normal_log_density(log(b->lambda / a->lambda), 0, log_lambda_sd) +
      (is_atom(whole) ? 0
                      : normal_log_density(b->frequency - a->frequency, 0,
                                           frequency_sd(c, whole)));
  return density + choice + jacobian - proposal;
}

double move_split(chain *c) {
  rng *const r = &c->random;
  if (c->now->count == 0 || c->now->count >= c->settings->max_components) {
    return NOT_APPLICABLE;
  }
  const int first = rng_index(r, c->now->count);
  const int second = c->next->count++;
  const component *const whole = &c->now->parts[first];
  component *const a = &c->next->parts[first];
  component *const b = &c->next->parts[second];
  const double u = rng_uniform(r);
  const double d = is_atom(whole) ? 0 : frequency_sd(c, whole) * rng_normal(r);
  const double e = log_lambda_sd * rng_normal(r);
  a->weight = (1 - u) * whole->weight;
  b->weight = u * whole->weight;
  a->lambda = whole->lambda * exp(-u * e);
  b->lambda = whole->lambda * exp((1 - u) * e);
  b->decay = c->kernels->decay_mean * rng_exponential(r);
  prior_place(c->kernels, a, whole->site, whole->frequency - u * d);
  prior_place(c->kernels, b, whole->site, whole->frequency + (1 - u) * d);
  const double log_ratio = split_log_ratio(c, c->next, first, second, whole);
  if (!(log_ratio > -INFINITY)) {
    return -INFINITY;
  }
  balance_open(c, first, NO_INDEX);
  balance_count(c, whole, first, -1);
  balance_count(c, a, second, 1);
  balance_count(c, b, second, 1);
  return log_ratio + balance_close(c);
}

double move_merge(chain *c) {
  if (c->now->count < 2) {
    return NOT_APPLICABLE;
  }
  double weight[COMPONENTS_MAX];
  const int first = rng_index(&c->random, c->now->count);
  const double total = partners(c, c->now, first, weight);
  if (!(total > 0)) {
    return NOT_APPLICABLE;
  }
  const int second = rng_choice(&c->random, c->now->count, weight, total);
  const component *const a = &c->now->parts[first];
  const component *const b = &c->now->parts[second];
  component whole = *a;
  whole.weight += b->weight;
  const double u = b->weight / whole.weight;
  whole.lambda *= pow(b->lambda / a->lambda, u);
  prior_place(c->kernels, &whole, a->site,
              a->frequency + u * (b->frequency - a->frequency));
  if (log_prior(c, &whole) == -INFINITY) {
    return -INFINITY;
  }
  balance_open(c, first, second);
  balance_count(c, a, first, -1);
  balance_count(c, b, second, -1);
  balance_count(c, &whole, c->now->count, 1);
  const double others = balance_close(c);
  c->next->parts[first] = whole;
  remove_component(c->next, second);
  return others - split_log_ratio(c, c->now, first, second, &whole);
}
