"""What each study draws, measures and concludes."""
