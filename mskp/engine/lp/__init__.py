"""The linear relaxation, and the safe bounds that its multipliers give."""
