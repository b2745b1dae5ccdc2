"""What users' copies of release 0.1's report notebook import."""
