"""The simulation design behind each bundled data set."""
