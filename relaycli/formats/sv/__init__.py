"""IEC 61850-9-2LE and IEC 61869-9 sampled values, out of a packet capture. No socket is opened."""
