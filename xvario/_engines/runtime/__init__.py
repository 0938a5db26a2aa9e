"""What engines and trends run on: the compiler, vector registers, threads and the progress bar."""
