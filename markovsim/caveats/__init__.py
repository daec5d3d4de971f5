"""Whether a fit's answer can be trusted for the real distributions, judged with no sampling."""
