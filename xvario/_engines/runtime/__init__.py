"""What every engine runs on: threads, the progress bar and the compiler."""
