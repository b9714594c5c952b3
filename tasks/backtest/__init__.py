"""Value a book at earlier dates, and score the predictions against what followed."""
