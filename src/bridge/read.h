/* Reads R lists into C structs. Every type, length and range is checked here,
 * since a list may come from a damaged file. The results point into R's memory
 * and last for the call. */
#ifndef LKP_READ_H
#define LKP_READ_H

#define R_NO_REMAP
#include <Rinternals.h>

#include "engine/engine.h"
#include "model/prior.h"
#include "posterior/future.h"

enum { POINTS_MAX = 50000000 };

/* Raises the package's R error. */
_Noreturn void raise_error(const char *message);
_Noreturn void reject(const char *name);

/* R_NilValue where the list has no such element. */
SEXP field(SEXP list, const char *name);
/* Finite doubles in [low, high]. `length` is the one required; if negative on
 * entry, it is set to the one found. */
const double *read_doubles(SEXP x, const char *name, int *length, double low,
                           double high);
const double *doubles_field(SEXP list, const char *name, int length, double low,
                            double high);
double number_field(SEXP list, const char *name, double low, double high);
double positive_field(SEXP list, const char *name);
int int_field(SEXP list, const char *name, int low, int high);
/* The index of a string among `count` choices. */
int choice_field(SEXP list, const char *name, const char *const *choices,
                 int count);
/* Zeroed, and freed by R after the call. */
void *call_alloc(int count, size_t size);
SEXP named_list(const char *const *names, int count);
/* Makes a matrix element `index` of a list, and returns its numbers. */
double *add_matrix(SEXP list, int index, int rows, double columns);
/* Matrix `index` among some that stand side by side. `all` may be NULL. */
static inline matrix slab(double *all, int rows, int columns, int index) {
  return matrix_over(all == NULL ? NULL
                                 : all + cells(rows, columns) * (size_t)index,
                     rows, columns);
}

/* read_prior.c: kernels and their priors. */
kernel read_kernel(SEXP list, bool signed_weights);
levy read_levy(SEXP list);
prior read_prior(SEXP list);
hyper read_hyper(SEXP list, const prior *p);

/* read_series.c: the data, and the engine that solves for them. */
transform read_transform(SEXP list);
/* The `row` of a list: increasing rows of n values, from 1. Sets `count`. */
const int *read_rows(SEXP list, int n, int *count);
/* `list` is NULL where all n values are seen. */
hidden_values read_hidden(SEXP list, int n);
points read_points(SEXP list, int covariates);
series read_series(SEXP list);
/* Of a SKI grid for predictions, or 0. */
double read_spacing(SEXP args, const series *s);
engine_kind read_method(SEXP list);
engine_options read_engine(SEXP list, const series *s);

/* read_pieces.c: the pieces of the mean. Each `list` or `table` may be NULL. */
history read_history(SEXP list);
/* Sets the dictionary of a series, and its fixed covariates. */
void read_dictionary(SEXP list, series *s);
/* A matrix with the columns piece and size, for any number of states. */
piece_list read_pieces(SEXP table, const dictionary *d);
/* Refuses a list that one state could not hold. */
piece_list checked_pieces(piece_list held, const dictionary *d);

/* read_draws.c: what a chain has drawn, and its random stream. */
trend read_trend(SEXP list, int index, int count);
/* A matrix with the columns kind, row and value, or NULL, for n rows of data.
 */
event_list read_events(SEXP table, int n);
/* Some events that a sampler may go on from, in room for all that it may add.
 */
event_store read_store(event_list given, const event_prior *rules, int n);
/* The part of the events' prior that says whether and when a shift ends. */
event_prior read_event_durations(SEXP list);
/* Sets `count`. */
const draw *read_draws(SEXP list, const series *s, int *count);
/* The `model`, `draws` and `cores` of a call. */
typedef struct {
  series data;
  const draw *draws;
  int count;
  int threads;
} drawn_series;
drawn_series read_drawn_series(SEXP args);
/* From 2 words of 32 bits, which seed it, or the 8 of a saved generator. */
rng rng_from_words(const double *word, int length);
rng read_rng(SEXP x);

/* read_scale.c: the volatility. */
scale_model read_scale_model(SEXP list);
scale_fit read_scale_fit(SEXP list, const scale_model *m);
volatility read_volatility(SEXP list);

#endif
