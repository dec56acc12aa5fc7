/* Finds the patches of stand_in/patches.h. The chain's state is priced with and
 * without each line, by the engine and by the stand-in. The lines are its own,
 * and those that the pool holds several times. */
#include "sampler/moves.h"

enum { POOLED_LEAST = 4 };
/* In cycles over the span: the most width of a line, and how far its patch
 * reaches beyond that. */
static const double widest = 5;
static const double margin = 0.6;
/* The knee is found from a line that keeps this share of its variance. */
static const double faint = 0.05;
/* In units of log-likelihood: an error too small to patch, and a loss too large
 * for any move to repay. */
static const double slight = 1;
static const double ruinous = 50;

typedef struct {
  double exact, rough;
} prices;

/* A line is some components of a state, which may be added to the chain's. */
typedef struct {
  chain *owner;
  prices now;
  patch_list seen; /* patched or not */
  const component *added;
  bool member[COMPONENTS_MAX];
} survey;

static double price(chain *c, const state *s, scorer by) {
  c->scored_by = by;
  const double value = chain_log_likelihood(c, s);
  c->scored_by = SCORE_ENGINE;
  return value;
}

/* Makes c->next the state whose line has this share of its variance. */
static const state *dimmed(const survey *s, double share) {
  state *const next = s->owner->next;
  state_copy(next, s->owner->now);
  if (s->added != NULL) {
    next->parts[next->count++] = *s->added;
  }
  for (int j = 0; j < next->count; j++) {
    next->parts[j].weight *= s->member[j] ? share : 1;
  }
  return next;
}

/* How far the stand-in overrates that state, against the chain's. */
static double overrated(const survey *s, double share) {
  if (share == (s->added == NULL)) {
    return 0;
  }
  const state *const next = dimmed(s, share);
  return price(s->owner, next, SCORE_STAND_IN) - s->now.rough -
         (price(s->owner, next, SCORE_ENGINE) - s->now.exact);
}

static patch patch_around(const chain *c, const component *x) {
  const double half = margin / c->anchor.rough->span + 1 / x->lambda;
  return (patch){.low = x->frequency - half, .high = x->frequency + half};
}

static bool is_new_line(const survey *s, const component *x) {
  const chain *const c = s->owner;
  stand_in *const rough = c->anchor.rough;
  if (x->harmonics > 1 || x->lambda * widest < rough->span ||
      patch_around(c, x).low < 1 / rough->span) {
    return false;
  }
  for (const patch *p = s->seen.item; p < s->seen.item + s->seen.count; p++) {
    if (x->frequency > p->low && x->frequency < p->high) {
      return false;
    }
  }
  const cell_row *const row =
      stand_in_row(rough, x, c->now->count, c->now->count);
  return s->seen.count < PATCHES_MAX && fabs(x->weight) * row->norm > 0.1;
}

/* Marks the line's components, and returns its variance. */
static double find_members(survey *s, patch *p) {
  const state *const now = s->owner->now;
  const stand_in *const rough = s->owner->anchor.rough;
  double variance = 0;
  p->rest = (now->noise + rough->error_variance) *
            noise_density(&rough->tables) * (p->high - p->low);
  for (int j = 0; j < now->count + (s->added != NULL); j++) {
    const component *const x = j < now->count ? &now->parts[j] : s->added;
    double share = 0;
    patch_shares(1, p, x, &share);
    s->member[j] = s->added == NULL ? share > 0.3 : j == now->count;
    *(s->member[j] ? &variance : &p->rest) += share * fabs(x->weight);
  }
  return variance;
}

static void examine(survey *s, const component *x) {
  chain *const c = s->owner;
  patch p = patch_around(c, x);
  s->seen.item[s->seen.count++] = p;
  const double variance = find_members(s, &p);
  if (!(variance > 2 * p.rest) ||
      price(c, dimmed(s, 0), SCORE_STAND_IN) < s->now.rough - ruinous) {
    return;
  }
  const double whole = overrated(s, 1);
  const double loss = overrated(s, 0) - whole;
  if (!(isfinite(loss) && fabs(loss) > slight)) {
    return;
  }
  p.loss = fmax(fmin(loss, ruinous), -ruinous);
  const double left = (overrated(s, faint) - whole) / p.loss;
  const double root = sqrt(fmin(fmax(left, 1e-3), 0.6));
  p.knee = faint * variance * root / (1 - root);
  c->anchor.patches.item[c->anchor.patches.count++] = p;
}

static bool recurs(const chain *c, const component *x) {
  const pool *const found = &c->settings->found;
  const patch p = patch_around(c, x);
  int count = 0;
  for (int i = 0; i < found->count; i++) {
    const double at = found->entry[i].centre[POOL_FREQUENCY];
    count += at > p.low && at < p.high;
  }
  return count >= POOLED_LEAST;
}

void patch_lines(chain *c) {
  const pool *const found = &c->settings->found;
  load_stand_in(c);
  survey s = {.owner = c,
              .now = {c->log_lik, price(c, c->now, SCORE_STAND_IN)}};
  for (int j = 0; j < c->now->count; j++) {
    if (is_new_line(&s, &c->now->parts[j])) {
      examine(&s, &c->now->parts[j]);
    }
  }
  for (int i = 0; i < found->count && c->now->count < COMPONENTS_MAX; i++) {
    const component x = pool_centre(found, c->kernels, i);
    s.added = &x;
    if (x.lambda > c->anchor.rough->span && is_new_line(&s, &x) &&
        recurs(c, &x)) {
      examine(&s, &x);
    }
  }
  stand_in_patch(c->anchor.rough, &c->anchor.patches);
}
