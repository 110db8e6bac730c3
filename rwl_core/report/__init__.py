"""What leaves the program for people to read: the report, the calculator and CSV files."""
