"""The notices and remedies that several methods or checks give. One that only a single file uses is declared there."""

from ..likelihoods.notices import Spelled, refusal, warning

NO_MLE = refusal(
    "no_mle", "The maximum-likelihood estimate, or that of another classical method, does not exist or was not found."
)
NO_STANDARD_ERROR = refusal(
    "no_standard_error", "The estimate exists, but the likelihood there gives it no standard error."
)
NO_INTERVAL = refusal(
    "no_interval", "The estimate exists, but this kind of classical interval does not hold or was not found."
)
UNSUITABLE_METHOD = refusal(
    "unsuitable_method", "The method does not suit this model or sample. The text names one that does."
)
NO_BATCHES = refusal("no_batches", "The method cannot take random batch effects.")
NEEDS_POSTERIOR = refusal(
    "needs_posterior", "The request needs a whole posterior, and the method gives only estimates."
)
APPROXIMATION_FAILS = refusal(
    "approximation_fails", "Lindley's or Tierney and Kadane's expansion does not hold on this sample."
)
NOT_CONVERGED = refusal("not_converged", "A sampler, quadrature or an iteration did not reach its accuracy.")
INFINITE_EXPECTATION = refusal(
    "infinite_expectation", "A posterior mean, SD or expected loss is infinite, or is set by an extreme tail."
)
UNSUITABLE_LOSS = refusal("unsuitable_loss", "The loss is not defined for this target, or has no minimum.")
IMPROPER_POSTERIOR = refusal("improper_posterior", "The posterior has no finite integral.")
NO_POSTERIOR_PEAK = refusal(
    "no_posterior_peak", "No parameter values were found that both the prior and the data allow."
)
NO_MARGINAL_LIKELIHOOD = refusal("no_marginal_likelihood", "There is no marginal likelihood under an improper prior.")
NO_LOO = refusal("no_loo", "The leave-one-out score cannot be found.")
UNCLEAR_PLATEAU = warning(
    "unclear_plateau", "The data end before the failures of a limited population have clearly levelled off."
)
PRIOR_CONFLICT = warning("prior_conflict", "The data are at odds with a prior.")
REPLAYS_LOST = warning("replays_lost", "Some simulated samples have no MLE, and were left out.")
BOOTSTRAP_FEW_FAILURES = warning(
    "bootstrap_few_failures", "With so few failures, this bootstrap interval often covers less often than it claims."
)
ABSOLUTE_LOSS = Spelled("loss 'absolute'", "--loss absolute", "as in the answer")
AS_INTERVALS = Spelled("Sample.interval", "such as 40-50 in the file", "such as 40-50 in the file")
