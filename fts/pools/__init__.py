"""Where trials run: in this process, on local workers, or on Dask."""
