"""Every command and every public name, on a usual input and a larger one, beside a release."""
