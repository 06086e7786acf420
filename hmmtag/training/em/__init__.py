"""The run of EM: its phases, workers, log and checkpoint."""
