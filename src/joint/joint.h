/* Several series in one model.
 *
 * Each series, less its own covariates and events, is a column of Y, which has
 * a row for each time that any of them has. There are as many independent
 * sources as series, and they are the columns of Y W'. Each source is a
 * Gaussian process with a chain of its own: a kernel, a noise and a trend. One
 * more chain holds the jumps that are common to all their kernels.
 *
 * W has ones on its diagonal, and its prior pulls the rest towards zero. Its
 * inverse holds the loadings. So a source may belong to one series or be shared
 * by many, and unrelated series come out as they do alone. */
#ifndef LKP_JOINT_H
#define LKP_JOINT_H

#include "sampler/chain.h"

enum { MEMBERS_MAX = 200, STACKED_MEMBERS_MAX = 20, STACKED_ROWS_MAX = 1500 };

/* One series. Its entries are the values that it has. */
typedef struct {
  series data;
  event_prior rules;
  bool learns_power;
  const int *row;   /* of Y, for each entry */
  const int *entry; /* for each row of Y: the last entry so far, or the first */
  /* NULL, or for each entry, the range of its true value less the one given.
   * Where that has some width, the entry is a count or lies on a bound. */
  const double *low, *high;
} member;

static inline bool is_hidden(const member *m, int entry_index) {
  return m->low != NULL && m->low[entry_index] < m->high[entry_index];
}

typedef struct {
  int size, times; /* the columns and rows of Y */
  bool stacked;    /* which coupling serves: see below */
  int unseen;      /* the cells of Y that a draw reports */
  /* The variance of a row of W is log-uniform over this range. */
  double least_spread, most_spread;
  const member *members;
  /* For each source, and then for the common jumps. */
  const sampler *moves;
  const block_settings *blocks;
} joint_settings;

typedef struct {
  double power;
  double *effect; /* of each covariate */
  event_store events;
  event_store known; /* those at the end of the warm-up, which guide the rest */
} member_state;

/* Off its diagonal, W(r, q) is normal with the variance spread[r] local(r, q),
 * and 1 / local(r, q) is exponential. */
typedef struct {
  matrix unmix, loading; /* W and its inverse */
  double *spread;
  matrix local;
} mixing;

/* The density of Y under the sources' present kernels. With Q its precision,
 * the pull is Q times Y. */
typedef struct {
  void *self;
  /* Factors the covariance. False if that fails, and then nothing else below is
   * called until the next time. */
  bool (*open)(void *self);
  /* Writes the pull in column p. */
  void (*pull)(void *self, int p, double *out);
  /* Writes what the pull in column p gains from some changes x to it. */
  void (*probe)(void *self, int p, matrix x, matrix gained);
  /* Keeps the pull up to date as Y gains the last x times these amounts. */
  void (*push)(void *self, int p, const double *amount);
  /* Redraws what else it samples, W included. The pull is stale afterwards. */
  void (*close)(void *self);
  /* Writes a draw of the unseen cells, their means and their variances. */
  void (*report)(void *self, matrix out);
  /* Less the log-determinant of W, where the sources' likelihoods lack it. */
  double (*log_lik)(const void *self);
} coupling;

typedef struct {
  task *owner;
  const joint_settings *settings;
  chain **chains; /* of the sources, and then of the common jumps */
  saved_block **saved;
  rng *random;
  mixing mix;
  member_state *members;
  matrix values;      /* Y */
  const double *fill; /* the first values of unseen cells, unless stacked */
  bool keeping;       /* whether this iteration's draw is kept */
  coupling link;
} joint;

/* joint.c. The caller sets the fields from `settings` to `members`, and `fill`.
 */
void joint_start(task *t, joint *j);
void joint_iterate(joint *j);
/* The log density of the data and the events, less that determinant. */
double joint_log_density(const joint *j);

/* These start the chains. aligned.c: Y is complete, since the chain draws its
 * gaps and hidden entries, so each source has the likelihood of a single
 * series. */
coupling aligned_coupling(joint *j);
/* stacked.c: one dense matrix for all the entries, at any times and with error
 * bars. Every cell of Y counts as unseen. */
coupling stacked_coupling(joint *j);

/* member.c */
/* Writes column p of Y from its entries. A gap takes the entry before it. */
void member_values(const joint *j, int p, double *out);
void member_update(joint *j, int p);
double member_log_density(const joint *j, int p);

/* mixing.c. A row w has a value for each series, and 1 at its own. */
void mixing_row(const mixing *m, int r, double *w);
/* The factor by which w in place of row r would multiply det W. */
double mixing_ratio(const mixing *m, int r, const double *w);
void mixing_set(const mixing *m, int r, const double *w);
static inline double mixing_variance(const mixing *m, int r, int q) {
  return m->spread[r] * *entry(m->local, r, q);
}
/* Redraws the variances of row r given that row. */
void mixing_update_prior(const joint *j, int r);
/* Proposes to scale row r along with its spread, which leaves their prior
 * density times the Jacobian as it is. Writes w, and returns that spread, or 0
 * if it is out of range. */
double mixing_stretch(const joint *j, int r, double *w);

#endif
