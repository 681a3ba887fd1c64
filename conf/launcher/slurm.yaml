# @package _global_
# A sweep as a Slurm job array, with one task for each rank. Add hydra.launcher.partition=NAME.
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  mode: MULTIRUN
  launcher:
    timeout_min: 240
    max_num_timeout: 5  # a job that is pre-empted or out of time is queued again, and resumes
    nodes: ${trainer.num_nodes}
    tasks_per_node: ${trainer.devices}
    gpus_per_node: ${trainer.devices}
    cpus_per_task: 4
    mem_gb: 16
