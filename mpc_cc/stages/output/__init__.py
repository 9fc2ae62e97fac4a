"""From a clustering to the tables that users get."""
