# A rank for each GPU. Without any, two ranks on the CPU.
strategy: ddp
devices: auto
