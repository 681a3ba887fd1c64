# Recordings by the beginnings of their file names.
name: files
train: ???
val: []
test: ???
