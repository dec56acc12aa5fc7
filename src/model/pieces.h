/* The effects of covariates, as a sparse sum of simple pieces.
 *
 * A dictionary lists the pieces that the mean may have. Each is one column,
 * made from one covariate. A state holds some of them, each with a size: the
 * prior standard deviation of its coefficient, which is integrated out. */
#ifndef LKP_PIECES_H
#define LKP_PIECES_H

#include "numeric/matrix.h"

/* A state holds at most a line for each covariate, and SHAPES_MAX more. */
enum { COVARIATES_MAX = 320, SHAPES_MAX = 48, PIECE_SIZES = 4 };
enum { PIECES_MAX = COVARIATES_MAX + SHAPES_MAX };

/* The covariates at every step from `first` on, in which lags look back. Both
 * matrices are steps by covariates, and have no rows where nothing lags. */
typedef struct {
  double first;
  matrix value;   /* a guess where the covariate is not known */
  matrix unknown; /* that guess's standard deviation, over the covariate's */
} history;

/* Sorted times with their covariates (n rows each). */
typedef struct {
  int n;
  const double *time;
  const double *xreg;
  history past;
  /* NULL, or for each covariate, the standard deviation of its effect beyond
   * the values seen, per unit of its slope. */
  const double *beyond;
} points;

/* A piece has the covariate itself, or how far that is above or below a knot.
 */
typedef enum { PIECE_LINE, PIECE_ABOVE, PIECE_BELOW, PIECE_KINDS } piece_kind;

typedef struct {
  piece_kind kind;
  int covariate;
  double knot;
  /* With a delay above 0 the piece is a lag: a mean over the steps from that
   * many ago, whose weights fall by `rate` a step. */
  double delay, rate;
  double start;  /* the time before which it is 0 */
  double spread; /* of a lag: its column's standard deviation */
  /* The pieces of a group are adjacent, and their weights sum to 1. */
  int group;
  double log_weight;
  double log_first; /* the odds that the group has one piece and not none */
} piece;

typedef struct {
  int count;
  const piece *item;
  double log_more; /* the odds that a group has one more piece */
  double size[PIECE_SIZES];
  int most; /* pieces in one state */
} dictionary;

/* Places in the dictionary's items and sizes. */
typedef struct {
  int index, size;
} held_piece;

/* In order of index. */
typedef struct {
  int count;
  const held_piece *item;
} piece_list;

/* Whether two lists give the mean the same columns. */
bool same_pieces(piece_list a, piece_list b);
/* Returns a copy that lives in `room`. */
piece_list pieces_copy(piece_list from, held_piece *room);
/* A covariate as it is. */
piece plain_piece(int covariate);
void piece_column(const piece *p, const points *at, double *out);

/* The log of the factor by which a piece changes the prior of a list that lacks
 * it, apart from the choice of its size. */
double piece_log_odds(const dictionary *d, piece_list others, int index);
double pieces_log_prior(const dictionary *d, piece_list held);

/* The errors of the mean that come from covariates which are not known, or lie
 * beyond the values seen. Each column of the result is the standard deviation
 * of an independent one. `coefficient` has a value for each piece. */
matrix pieces_doubt(task *t, const dictionary *d, piece_list held,
                    const double *coefficient, const points *at);

#endif
