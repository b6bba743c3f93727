"""The one vocabulary of all readers: how tables write sexes, ages, years and territories."""
