"""The database, which is the truth about every user, data set and job."""
