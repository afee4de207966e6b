"""Studies on published data; each module is run as ``python -m studies.<name>``."""
