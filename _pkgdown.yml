template:
  bootstrap: 5

reference:
  - title: Fit a series
    contents:
      - levykernel-package
      - lkp_fit
      - update.lkp_fit
      - lkp_calendars
      - lkp_families
  - title: Forecast and fill gaps
    contents:
      - predict.lkp_fit
      - forecast.lkp_fit
      - simulate.lkp_fit
      - lkp_impute
  - title: Run it every day
    contents:
      - lkp_backtest
      - lkp_append
  - title: Fit several series
    contents:
      - lkp_batch
      - predict.lkp_batch
      - update.lkp_batch
      - lkp_joint
      - predict.lkp_joint
      - plot.lkp_joint
      - lkp_lags
  - title: Find cycles
    contents:
      - lkp_cycles
      - lkp_track
      - lkp_events
      - lkp_volatility
      - lkp_peaks
      - lkp_decompose
      - lkp_spectrum
  - title: Read, check and compare fits
    contents:
      - summary.lkp_fit
      - plot.lkp_fit
      - fitted.lkp_fit
      - confint.lkp_fit
      - loo.lkp_fit
  - title: Work with fable, broom and coda
    contents:
      - LKP
      - tidy.lkp_fit
      - as.mcmc.list.lkp_fit
  - title: Change the prior or the computation
    contents:
      - lkp_prior
      - lkp_draw
      - dlkp_jump
      - lkp_control
      - lkp_engines
  - title: Work with kernels
    contents:
      - lkp_kernel
      - lkp_kernels
      - plot.lkp_kernel
      - lkp_loglik
  - title: Other models of the paper
    contents:
      - lkp_sm
      - lkp_lark
