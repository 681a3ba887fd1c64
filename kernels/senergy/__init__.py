"""The discrete (Riesz) s-energy of point clouds: exact, batched, on CPU and GPU."""

from senergy.energy import decimated_energy, s_energy

__all__ = ["decimated_energy", "s_energy"]
