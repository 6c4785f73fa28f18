"""The likelihood of a model that is linear but for a few parameters θ. It knows no astronomy.

The values of each series are

    value = F fast(θ) + S slow(θ)  +  F Lᵀ ξ  +  Σₖ ηₖ Sₖ slow(θ)  +  N α  +  noise

F and S are fixed columns, the *fast* ones and the *slow* ones. Only the slow ones are likely to be
imitated by drifts in the noise. Everything but θ is integrated out:

- ξ, the *departures*, are Gaussians with the fixed loadings L. Series may share them. Some have a
  standard deviation of 1, and the others one of s(θ).
- η are unit Gaussians that all series share. They multiply Sₖ, the *perturbations* of S.
- α, the *nuisance* terms, have flat priors.
- The noise is Gaussian, and its parameters have a prior.
"""
