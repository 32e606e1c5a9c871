"""What was asked, whether it may be, what it will cost, and the parts that answer it."""
