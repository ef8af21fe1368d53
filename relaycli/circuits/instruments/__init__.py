"""Whether the CTs, the VTs and the recorder were sound, and the circuits as sound ones would have given them."""
