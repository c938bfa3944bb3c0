"""From the port to the tape: the loop, timestamping, the clock and the link's quality."""
