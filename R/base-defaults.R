# The defaults of the model, on data of unit variance and in steps of time. The
# heading of each group says what it was chosen on. "Odd" means the odd-numbered
# series of a set, so that the even-numbered ones can test it. No default jumps
# at a length of series: a pair of lengths is a range over which one fades out.

defaults <- list(
  # The kernel. Chosen on odd M3 and tourism series.
  jumps = 6, # the expected number of components
  gamma_shape = 4, # the shape of the gamma prior on their rate
  cutoff = 2.5, # the weight above which jumps become rare
  cutoff_shape = 4, # the shape of the gamma prior on that
  smallest = 1e-5, # the least weight of a jump
  alpha = 0.3, # the index of the stable process
  lambda_shape = 0.3, # the shape of the gamma prior on a peak's sharpness
  lambda_spans = 100, # its scale, in spans of the data
  decay_mean = 2, # the mean power by which a family's harmonics fall
  season_family = 0.5, # the share of a season's jumps that are families
  rough = 0.5, # the share of jumps at frequency zero that are Cauchy

  # Over the squared length, this is added to that least weight, up to 0.001.
  # Chosen on odd yearly M3 series.
  small_jumps = 0.3,

  # Sharp seasonal detail. Chosen with the six daily series in view.
  long = 0.5, # the share of a season's families that have every harmonic
  cycles = c(3, 4), # the times that a season must be seen for those
  modulated = 0.1, # the share of seasonal jumps that are side bands
  side_bands = 51, # the most pairs of side bands in a family

  # Uneven times. Chosen on odd RR Lyrae stars.
  sparse_family = 0.5, # the share of free jumps that are families
  slow_share = 0.5, # of free jumps, whose frequency is log-uniform
  family_harmonics = 8, # the harmonics in each
  cycles_per_gap = 10, # the search reaches this many cycles in a short gap
  sparse_cycles = 3e4, # but no more than this many in the span
  few_points = c(140, 220), # with more, a periodogram shows a fast line
  sparse_points = c(2100, 3000), # with more, aliases are faint
  gridless_points = c(2e4, 3e4), # with more, SKI's grid must cover the range

  # The noise's variance has a gamma prior. Chosen on odd M3 and tourism series.
  noise_shape = 1, noise_rate = 1,
  group_noise_shape = 0.5, # that of an instrument's extra noise, by judgement

  # The trend. Chosen on odd M3 series, yearly and monthly, and on simulated
  # random walks and stationary series, with the airline series in view.
  shape_probability = c(flat = 0.25, line = 0.36, fade = 0.36, bend = 0.03),
  slope_low = 2, slope_high = 30, # the range of the variance of its rise
  fade_low = 0.2, fade_high = 10, # of the rate of fading, per span
  bend_ratio = 0.15, # the variance of a bend, over the slope's
  coefficient_variance = 10, # of a fixed trend's terms, and of each covariate
  # Of the level under "auto". A long memory brings a large offset, which the
  # data cannot see, and a narrow prior would count that against it.
  level_variance = 3000,
  # Each kind of wander has a `share` of the jumps at frequency zero, and an
  # `idle` share of those of the seasons if there is none. Each is given for
  # four lengths of series. A few dozen values cannot show that a slope lasts.
  # Among many hundreds, a wander takes the place of slow jumps that revert, and
  # forecasts worse. The last two were chosen with `co2` and the six daily
  # series in view.
  # A memory is log-uniform over a range, whose ends are `steps` plus `spans`.
  # `least` is a larger `epsilon`, as jumps too small to matter would dilute the
  # prior.
  wander = list(
    level = list(
      basis = "cauchy", share = c(0.33, 0.22, 0.1, 0.002), idle = rep(0.33, 4L),
      steps = c(0, 0), spans = c(1, 50), least = c(0.015, rep(1e-9, 3L))
    ),
    slope = list(
      basis = "two_pole", share = c(0.55, 0.33, 0.2, 0.002),
      idle = c(0.62, 0, 0, 0), steps = c(1, 3.5), spans = c(0, 0.06),
      least = c(0.015, rep(1e-9, 3L))
    ),
    lasting = list(
      basis = "two_pole", share = c(0.005, 0.005, 0.45, 0.002),
      idle = c(0, 0.62, 0.35, 0.35), steps = c(0, 0), spans = c(1.5, 3),
      least = rep(0.015, 4L)
    )
  ),
  wander_values = c(55, 175, 300), # the lengths that part those four
  wander_powers = c(4, 8, 8), # of the length, in the odds of the longer side
  # A factor on the prior of having no slope and no slow jump. No record can
  # rule out a slope that is too small to see, so a band far ahead is narrow
  # only if that slope was unlikely beforehand. A larger one loses the weak
  # trends of real series. A few values could never overturn such odds, so they
  # fall as the cube of the length below this one.
  steady = 100, steady_values = 75,

  # Covariates and the calendar. Set by judgement, on no data.
  far_covariate = 3, # a new value this many ranges beyond those seen is far
  first_day_odds = 2, # the log prior odds that a date starts its week

  # The pieces of effects: see term-pieces.R. Set by judgement, with simulated
  # effects, `BJsales`, Victoria's daily demand and odd juice series in view.
  effects = list(
    # The odds that a group has one piece and not none, and then one more.
    first = c(
      line = 1.5, curve = 0.3, lag = 0.1, both = 0.03, counts = 0.3,
      weekdays = 0.03
    ),
    more = 0.72,
    sizes = c(3, 0.8, 0.2, 0.05), # of a coefficient; each is as likely
    hinges = 13L, longest = 24L, # the most knots, and the longest delay
    rates = c(0, 0.4, 0.6, 0.75, 0.87, 0.95), # at which a lag may fade
    hinge_rates = c(0, 0.6), # the same for the lag of a hinge
    most = 80L, budget = 240L, # pieces for one covariate, and for all
    # Beyond the values seen, in their widths: see faded_covariates().
    fade = 1, bend = 0.5, onset = 0.25
  ),

  # Events: see src/model/events.h. Their expected numbers are shape / rate, and
  # spells have the shifts' shape. The shapes are large, or the tails of
  # ordinary noise would count as events once a few were found. Rates and sizes
  # were chosen on odd M3 and M4 series. Durations were chosen on odd hourly
  # series, and tails by judgement.
  events = list(
    shape = c(outlier = 5, shift = 1), rate = 20,
    run_share = 0.2, # of runs that have more than one outlier
    stray = 2, # the Cauchy scale of an outlier
    partial = 0.05, # the chance that a first or last period is partly counted
    partial_most = 0.8, # the largest share of its total that it then has
    scale = 1.5, # of a shift's size
    link_sd = 0.7, # the least standard deviation by which counts' shifts go
    far_share = 0.03, far_scale = 10, # of sizes that have a heavy tail
    spell_scale = 24, spell_power = 3, # of a spell's duration, in values
    apart = 4, # values between shifts that are still on
    sudden = 14 # a larger shift must have been on for one fewer than that
  ),
  event_values = 60, # fewer hardly show what is ordinary, so events are rarer

  # Volatility: see term-volatility.R. Each grid has a uniform prior. Set by
  # judgement, and checked on simulated series.
  volatility = list(
    driver_sd = 0.7, drivers = 4L, # of a covariate's effect; the most with one
    level_sd = 2, # of the log variance's level
    season_sd = c(0.25, 0.6, 1.5), # of its seasonal profiles
    sd = c(0.4, 0.9, 2), least_range = 6, # of its wander, which is in steps
    dof = c(5, 12, 200), # of the surprises' tails
    evidence = 2, # the log Bayes factor at which "auto" takes a part
    lags = 256L # the order of the filter from surprises to values
  ),

  # Several series: see src/joint/joint.h. Set by judgement, on no data.
  joint = list(
    spread = c(1e-6, 2), # the range of the variance of a row of W
    lead_odds = 3, # the log prior odds against a series that leads another
    common = 1 / 6 # the expected common jumps, over those of a source
  ),

  # Fields: see term-field.R. Set by judgement, with the five records of
  # inst/bench/fields.R and simulated fields in view.
  field = list(
    jumps = 4, zero = 0.6, # the expected jumps, and their share at zero
    lambda_shape = 0.05, # a small shape makes the lengths nearly log-uniform
    stretch_sd = 0.6, # of the log of a bump's stretch along an axis
    blur = 0.45, # a bump's least width, in frequencies of the torus
    padding = 0.2, least_padding = 4 # of an axis, as a share and in cells
  ),

  # Counts. Chosen on odd car parts.
  small_count = 10, # "auto" takes whole numbers as Poisson up to this mean
  count_scatter = 0.8, # unless their variance is under this share of a count's
  count_doubt = 0.002, # and counts would be so smooth with under this chance
  unseen_counts = 1, # 0 and 1 are yes-no if counts would give this many above 1
  count_spread = 0.5, # the variance of the link that small counts could hide
  yes_no_noise = 0.25, # a yes or no cannot show overdispersion, so it is fixed
  # The link exponentiates weights and slopes, so their priors are tighter.
  # Demand comes and goes, so peaks are broader.
  counts = list(
    cutoff = 1, noise_rate = 0.3, slope_low = 0.2, slope_high = 5,
    lambda_spans = 10, steady = 10,
    level_variance = 10,
    wander = list(
      level = list(share = rep(0.15, 4L), idle = numeric(4L)),
      slope = list(share = rep(0.15, 4L), idle = numeric(4L)),
      lasting = list(share = c(0.005, 0.03, 0.03, 0.03), idle = numeric(4L))
    ),
    shape_probability = c(flat = 0.3, line = 0.25, fade = 0.45, bend = 0)
  )
)
