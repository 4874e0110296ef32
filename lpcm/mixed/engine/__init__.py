"""Normal traits behind raw scores or totals, on plain arrays.

Person v's traits at the visits are θ ~ N(Xβ, Σ). Each visit's likelihood has a Gaussian stand-in
with precision τ and mean ν/τ, which for a total is exact. With W = (Σ + diag(1/τ))⁻¹ and
a = W(ν/τ - Xβ), the gradient of ln L is X'a for β and G = (aa' - W)/2 for Σ.
"""
