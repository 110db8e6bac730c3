"""What leaves the program for people to read: the report, the printout and CSV files."""
