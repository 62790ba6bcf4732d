"""What a fitted model says of a table: a result for each row, and a summary of them all."""
