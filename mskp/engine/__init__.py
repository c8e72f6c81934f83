"""What the methods share. Private: nothing here is kept stable between releases."""
