"""What the stages of trials, pools and a corpus have in common."""
