"""Problems, schedules and results, and the plain-Python checker that defines the truth."""
