"""What the thesis's methods share."""
