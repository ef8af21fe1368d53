"""What simulators and scripts save: MATLAB, NumPy and ATP files."""
