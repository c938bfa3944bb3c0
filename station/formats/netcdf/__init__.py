"""What the readers of netCDF share. Only `opening` imports the netCDF4 package, and only to open a file."""
