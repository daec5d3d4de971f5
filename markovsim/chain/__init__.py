"""The analytic side: rates fitted to the clocks, and the continuous-time Markov chain."""
