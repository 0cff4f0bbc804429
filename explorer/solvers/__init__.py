"""One algorithm a file, the schedule, and the one loop that drives them."""
