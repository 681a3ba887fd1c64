name: detect
