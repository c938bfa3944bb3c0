"""Design waves: the rare seas that a structure must survive, estimated from a record of a few years.

A design study takes these steps. `method` holds the choices for all of them, and `design` runs them in order.

1. `samples` picks the values to fit: all records, the maxima of calendar blocks, or storm peaks.
2. `distributions` defines the families that can be fitted.
3. `fitting` estimates a family's parameters by moments, least squares, likelihood or their posterior.
4. `limits` gives the confidence limits of the heights that the fit predicts.
5. `diagnostics` warns about the result, and `goodness_of_fit` tests it on request.
6. `design_sea` and `individual_wave` add periods and single waves, and `design_result` holds the answers.

The recommended method is `samples.storms` with `fitting.posterior`. `breakdown` repeats it for each direction
sector and month. `contour` gives the pairs of height and period that are equally rare.

Two terms recur. An *exceedance* is the probability that one value of the sample exceeds a height. A *lower
bound* is a maximum whose true value was probably higher, which statisticians call right-censored.
"""
