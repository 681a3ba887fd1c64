name: hmm
inputs: [carrier]  # any of signal, carrier, envelope
notch: 50  # Hz, or null
low_pass: 40
states: 4
step: 12  # samples in one observation, with their full covariance
iterations: 10  # of Baum-Welch, at most
plots: [demodulation]
