"""From vectors to pairs: each record with its nearest neighbours."""
