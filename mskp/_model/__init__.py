"""From the user's data to integers, and back."""
