#pragma once

#include <array>
#include <string_view>

// How a prior file writes what PyMC, SciPy, NumPy, R, BUGS and Stan call by another name.

namespace condflow::detail {

struct Spelling {
  std::string_view names;  ///< Between spaces, in small letters and without underscores.
  std::string_view written;
  std::string_view caution = "";
};

// clang-format off
inline constexpr auto law_spellings = std::to_array<Spelling>({
    {"normal norm rnorm gaussian gauss n", "normal(mu, sigma)", "sigma is the standard deviation"},
    {"dnorm", "normal(mu, sigma)", "sigma is R's sd, and 1 / sqrt(tau) for the precision of BUGS and JAGS"},
    {"standardnormal randn", "std_normal()"},
    {"halfnormal halfnorm hnormal hnorm dhnorm rhnorm", "normal(0, sigma) T[0, ]"},
    {"truncatednormal truncnormal dtruncnorm rtruncnorm", "normal(mu, sigma) T[lower, upper]"},
    {"truncnorm", "normal(loc, scale) T[loc + a * scale, loc + b * scale]", "SciPy's a and b count standard deviations"},
    {"lognormal lnorm rlnorm", "lognormal(mu, sigma)", "these are the mean and the standard deviation of the logarithm"},
    {"dlnorm", "lognormal(meanlog, sdlog)", "sdlog is 1 / sqrt(tau) for the precision of BUGS and JAGS"},
    {"lognorm", "lognormal(log(scale), s)", "s and scale are SciPy's"},
    {"cauchy dcauchy rcauchy lorentz", "cauchy(mu, sigma)"},
    {"halfcauchy dhcauchy rhcauchy", "cauchy(0, scale) T[0, ]"},
    {"studentt student t rt tdist", "student_t(nu, mu, sigma)", "the standard law has mu = 0 and sigma = 1"},
    {"dt", "student_t(nu, mu, sigma)", "R's has mu = 0 and sigma = 1, and dt(mu, tau, nu) of BUGS and JAGS has sigma = 1 / sqrt(tau)"},
    {"halfstudentt halfstudent halft", "student_t(nu, 0, sigma) T[0, ]"},
    {"uniform unif dunif runif u", "uniform(lower, upper)", "SciPy's uniform(loc, scale) has the upper end loc + scale"},
    {"loguniform reciprocal", "loguniform(lower, upper)"},
    {"exponential expon exp rexp", "exponential(rate)", "the rate is 1 / scale for SciPy and NumPy"},
    {"dexp", "exponential(rate)"},
    {"truncexpon", "exponential(1 / scale) T[, b * scale]", "b and scale are SciPy's"},
    {"gamma dgamma rgamma erlang", "gamma(shape, rate)", "the rate is PyMC's beta, and 1 / scale for SciPy and NumPy"},
    {"chisquared chisquare chi2 chisq dchisq rchisq dchisqr", "gamma(nu / 2, 0.5)"},
    {"inversegamma invgamma dinvgamma rinvgamma", "inv_gamma(shape, scale)"},
    {"weibull weibullmin dweibull rweibull", "weibull(shape, scale)", "the scale is lambda ^ (-1 / shape) for BUGS and JAGS"},
    {"rayleigh", "y ~ exponential(1); x = sigma * sqrt(2 * y)"},
    {"pareto", "y ~ exponential(alpha); x = minimum * exp(y)"},
    {"laplace doubleexponential ddexp", "double_exponential(mu, sigma)", "sigma is 1 / tau for BUGS and JAGS"},
    {"logistic dlogis rlogis", "logistic(mu, sigma)", "sigma is 1 / tau for BUGS and JAGS"},
    {"gumbel gumbelr", "y ~ exponential(1); x = mu - scale * log(y)"},
    {"logitnormal", "y ~ normal(mu, sigma); x = inv_logit(y)"},
    {"beta dbeta rbeta", "beta(alpha, beta)"},
    {"binom dbin dbinom rbinom", "binomial(N, theta)"},
    {"negbinomial negativebinomial nbinom dnbinom rnbinom dnegbin", "neg_binomial_2(mu, phi)", "mu is the mean, and the variance is mu + mu^2 / phi"},
    {"lkj lkjcorrcholesky lkjcholesky lkjcholeskycov", "R[1:2,1:2] ~ lkj_corr(eta)", "quad_form_diag(R[1:2,1:2], sd[1:2]) is then the covariance"},
    {"bernoulli bern dbern rbern", "bernoulli(p)"},
    {"bernoullilogit", "bernoulli(inv_logit(alpha))"},
    {"poisson pois dpois rpois", "poisson(rate)"},
    {"poissonlog", "poisson(exp(alpha))"},
    {"discreterange discreteuniform", "discrete_range(lower, upper)", "both ends are included"},
    {"randint integers", "discrete_range(low, high - 1)", "SciPy and NumPy leave high out"},
    {"categorical cat dcat", "categorical(p[1:3])", "its values start at 1, where PyMC's start at 0"},
    {"dirichlet ddirch ddirich ddirichlet rdirichlet", "x[1:3] ~ dirichlet(alpha[1:3])"},
    {"multinormal mvnormal multivariatenormal mvnorm mvrnorm dmvnorm rmvnorm", "x, y ~ multi_normal([0, 0], [[1, 0.5], [0.5, 2]])", "the matrix is the covariance"},
});

inline constexpr auto function_spellings = std::to_array<Spelling>({
    {"invlogit expit plogis sigmoid logistic ilogit inverselogit", "inv_logit(x)"},
    {"qlogis", "logit(x)"},
    {"pnorm ndtr norm.cdf normcdf invprobit stdnormalcdf", "Phi(x)", "it is the standard normal's distribution function"},
    {"qnorm ndtri norm.ppf probit stdnormalqf", "inv_Phi(x)", "it is the standard normal's quantile"},
    {"erf", "2 * Phi(sqrt(2) * x) - 1"},
    {"erfc", "2 * Phi(-sqrt(2) * x)"},
    {"ln", "log(x)"},
    {"log1m", "log1p(-x)"},
    {"softplus log1pexp", "log1p_exp(x)"},
    {"exp2", "2 ^ x"},
    {"exp10", "10 ^ x"},
    {"power", "pow(x, y)"},
    {"sqr", "square(x)"},
    {"reciprocal", "inv(x)"},
    {"invsqrt rsqrt", "1 / sqrt(x)"},
    {"gammaln loggamma loggam", "lgamma(x)"},
    {"tgamma", "exp(lgamma(x))"},
    {"absolute", "abs(x)"},
    {"ceiling", "ceil(x)"},
    {"arcsin", "asin(x)"},
    {"arccos", "acos(x)"},
    {"arctan", "atan(x)"},
    {"minimum pmin", "min(x, y)"},
    {"maximum pmax", "max(x, y)"},
    {"clip clamp", "min(max(x, lower), upper)"},
    {"c array", "[x, y]"},
    {"average", "mean(w[1:3])"},
    {"dot dotproduct inprod", "sum(v[1:3] * w[1:3])"},
    {"logsumexp", "log(sum(exp(w[1:3])))"},
    {"softmax", "exp(w[1:3]) / sum(exp(w[1:3]))"},
});
// clang-format on

}  // namespace condflow::detail
