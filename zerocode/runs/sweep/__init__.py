"""Many runs at once, with Ray Tune."""
