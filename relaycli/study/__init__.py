"""`Study`: one record, and all that has been worked out of it. Every command and function calls it."""
