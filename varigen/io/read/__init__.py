"""Reading the files that people have."""

files_opened = 0  # so far; whoever keeps a result can tell by this whether it rests on a file
