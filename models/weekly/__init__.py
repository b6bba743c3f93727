"""Weekly deaths: provisional years, and a running estimate of the current one."""
