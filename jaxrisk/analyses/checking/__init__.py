"""What was read from each file, what a book needs and lacks, and what looks wrong."""
