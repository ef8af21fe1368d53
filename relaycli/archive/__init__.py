"""Scanning an archive: find the records, analyse them side by side, and rank the CTs."""
