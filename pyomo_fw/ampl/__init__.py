"""The executables: an AMPL .nl file in, a .sol file out. The format is in D. M. Gay, "Writing .nl Files" (2005)."""
