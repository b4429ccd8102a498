"""What each part of the page shows, as a function of the entries."""
