"""Many records at once: walking folders, and one ordered map over them, on this machine or on Dask."""
