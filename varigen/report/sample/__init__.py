"""What --histogram and --plot show of a sample as it is drawn."""
