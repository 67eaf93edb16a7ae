"""`time-indexed`: Pakzad-Moghaddam's MOPMILP, as printed, with its repairs and our cuts."""
