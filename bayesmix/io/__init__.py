"""Reading tables, saving fits and writing reports. Private."""
