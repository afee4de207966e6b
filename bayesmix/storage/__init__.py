"""The netCDF file and the groups that records are written as. docs/file-format.md specifies them."""
