name: wandb
project: seiztrain
entity: null
group: null  # in a sweep, the name of its folder
offline: false
