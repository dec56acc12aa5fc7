#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

#include "bridge/calls.h"

/* The cast through void (*)(void) tells the compiler that it is meant. */
#define ROUTINE(name)                                                          \
  { #name, (DL_FUNC)(void (*)(void))call_##name, 1 }

static const R_CallMethodDef routines[] = {
    ROUTINE(describe),      ROUTINE(use_path),
    ROUTINE(jump_density),  ROUTINE(jump_draw),
    ROUTINE(jump_summary),  ROUTINE(prior_draw),
    ROUTINE(kernel_values), ROUTINE(harmonic_shares),
    ROUTINE(transform),     ROUTINE(log_lik),
    ROUTINE(moments),       ROUTINE(paths),
    ROUTINE(one_step),      ROUTINE(mixture),
    ROUTINE(sample),        ROUTINE(windows),
    ROUTINE(values),        ROUTINE(shapes),
    ROUTINE(background),    ROUTINE(cost),
    ROUTINE(scan),          ROUTINE(joint),
    ROUTINE(field),         ROUTINE(bumps),
    ROUTINE(volatility),    ROUTINE(covariance),
    ROUTINE(coefficients),  ROUTINE(lasting),
    ROUTINE(log_scale),     ROUTINE(append),
    {NULL, NULL, 0}};

attribute_visible void R_init_levykernel(DllInfo *dll) {
  R_registerRoutines(dll, NULL, routines, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
  simd = simd_available(0);
  harmonics_prepare();
}
