# A component is the hypothesis that the current regime began at row START. Given that, nu^2 is SUM over a chi-square
# with FREEDOM degrees, and the coefficients are normal with a mean z and covariance nu^2 V. A state has a column for each
# component and the rows below, then z, the lower triangle of V by rows, past w^2 and past h, the latest first.

cpdef enum:
    WEIGHT  # log posterior probability
    BEFORE  # log probability before the latest row was seen
    LOCATION  # that row's predictive law was LOCATION + sqrt(SPREAD / (FREEDOM - 1)) t(FREEDOM - 1)
    SPREAD
    START
    FREEDOM
    SUM
    RATIO  # (Gamma((FREEDOM + 1) / 2) / Gamma(FREEDOM / 2))^2
    MEAN
