"""Where points live, and how they are visited: arrays, products, chunks and Dask."""
