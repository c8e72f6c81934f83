"""The steps that solve(), min_regret() and the analyses are made of."""
