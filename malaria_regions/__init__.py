"""Where and when to fight malaria, on a real map and with a given sum."""
