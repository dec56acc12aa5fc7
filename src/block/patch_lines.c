/* Finds the patches of stand_in/patches.h. The chain's state is priced with and
 * without each line, by the engine and by the stand-in. The lines are its own,
 * and those that the pool holds several times. */
#include "block/process.h"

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
  process *block;
  prices now;
  patch_list seen; /* patched or not */
  const component *added;
  bool member[COMPONENTS_MAX];
} survey;

static double price(process *p, const state *s, scorer by) {
  solve_outcome outcome = SOLVE_OK;
  return process_score(p, s, by, &outcome);
}

/* Makes p->host.next the state whose line has this share of its variance. */
static const state *dimmed(const survey *s, double share) {
  state *const next = s->block->host.next;
  state_copy(next, s->block->host.now);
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
  return price(s->block, next, SCORE_STAND_IN) - s->now.rough -
         (price(s->block, next, SCORE_ENGINE) - s->now.exact);
}

static patch patch_around(const process *p, const component *x) {
  const double half = margin / p->anchor.rough->span + 1 / x->lambda;
  return (patch){.low = x->frequency - half, .high = x->frequency + half};
}

static bool is_new_line(const survey *s, const component *x) {
  const process *const p = s->block;
  stand_in *const rough = p->anchor.rough;
  if (x->harmonics > 1 || x->lambda * widest < rough->span ||
      patch_around(p, x).low < 1 / rough->span) {
    return false;
  }
  for (const patch *q = s->seen.item; q < s->seen.item + s->seen.count; q++) {
    if (x->frequency > q->low && x->frequency < q->high) {
      return false;
    }
  }
  const cell_row *const row =
      stand_in_row(rough, x, p->host.now->count, p->host.now->count);
  return s->seen.count < PATCHES_MAX && fabs(x->weight) * row->norm > 0.1;
}

/* Marks the line's components, and returns its variance. */
static double find_members(survey *s, patch *q) {
  const state *const now = s->block->host.now;
  const stand_in *const rough = s->block->anchor.rough;
  double variance = 0;
  q->rest = (now->noise + rough->error_variance) *
            patch_noise_share(q, noise_density(&rough->tables));
  for (int j = 0; j < now->count + (s->added != NULL); j++) {
    const component *const x = j < now->count ? &now->parts[j] : s->added;
    double share = 0;
    patch_shares(1, q, x, &share);
    s->member[j] = s->added == NULL ? share > 0.3 : j == now->count;
    *(s->member[j] ? &variance : &q->rest) += share * fabs(x->weight);
  }
  return variance;
}

static void examine(survey *s, const component *x) {
  process *const p = s->block;
  patch q = patch_around(p, x);
  s->seen.item[s->seen.count++] = q;
  const double variance = find_members(s, &q);
  if (!(variance > 2 * q.rest) ||
      price(p, dimmed(s, 0), SCORE_STAND_IN) < s->now.rough - ruinous) {
    return;
  }
  const double whole = overrated(s, 1);
  const double loss = overrated(s, 0) - whole;
  if (!(isfinite(loss) && fabs(loss) > slight)) {
    return;
  }
  q.loss = fmax(fmin(loss, ruinous), -ruinous);
  const double left = (overrated(s, faint) - whole) / q.loss;
  const double root = sqrt(fmin(fmax(left, 1e-3), 0.6));
  q.knee = faint * variance * root / (1 - root);
  p->anchor.saved->patches.item[p->anchor.saved->patches.count++] = q;
}

static bool recurs(const process *p, const component *x) {
  const kernel *const found = &p->settings->found_lines;
  const patch q = patch_around(p, x);
  int count = 0;
  for (int i = 0; i < found->count; i++) {
    const double at = found->parts[i].frequency;
    count += at > q.low && at < q.high;
  }
  return count >= POOLED_LEAST;
}

void patch_lines(process *p, double log_lik) {
  const kernel *const found = &p->settings->found_lines;
  load_stand_in(p);
  survey s = {.block = p,
              .now = {log_lik, price(p, p->host.now, SCORE_STAND_IN)}};
  for (int j = 0; j < p->host.now->count; j++) {
    if (is_new_line(&s, &p->host.now->parts[j])) {
      examine(&s, &p->host.now->parts[j]);
    }
  }
  for (int i = 0; i < found->count && p->host.now->count < COMPONENTS_MAX;
       i++) {
    const component x = found->parts[i];
    s.added = &x;
    if (x.lambda > p->anchor.rough->span && is_new_line(&s, &x) &&
        recurs(p, &x)) {
      examine(&s, &x);
    }
  }
  stand_in_patch(p->anchor.rough, &p->anchor.saved->patches);
}
