"""Tables, trellises and plots for people to read."""
