accelerator: gpu
precision: mixed  # bfloat16 where the GPU has it, else float16
