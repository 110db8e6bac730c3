"""A folder for each page's parts, and one for what they share."""
