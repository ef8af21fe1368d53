"""Methods on samples as they come, with the rows that the whole record would give, in bounded memory."""
