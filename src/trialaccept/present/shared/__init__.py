"""The words, numbers and drawing that trials, pools and a corpus have in common."""
