"""Each question that can be asked of a diagram or an array, as a function that returns a report."""
