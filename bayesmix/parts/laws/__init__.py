"""Innovation laws. A file that defines `LAW` adds one."""
